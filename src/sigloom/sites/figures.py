"""A picture that a page asks for, with the options of `sigloom draw` as text."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sigloom.cli.arguments import edited_experiment, setting_values
from sigloom.diagrams.drawing import Picture
from sigloom.experiments.pictures.single import look_of, picture_of, variants_of
from sigloom.runtime.data.errors import InputError, suggestion
from sigloom.runtime.language.loader import locate

#: Each flag, with the keyword of `look_of` that it sets and the value that it gives it.
FLAGS = {
    "ports": ("ports", True),
    "show-hidden": ("show_hidden", True),
    "wire-types": ("wire_types", True),
    "domains": ("domains", True),
    "no-title": ("title", False),
    "no-symbols": ("symbols", False),
}
LOOKS = ("width", "direction", "depth", "theme", "params", "rate")
#: `set` takes one setting on each line, and `order` and `drop` take names with commas between them.
VALUES = (*LOOKS, "plot", "set", "order", "drop")


class Figure:
    """`graph` is a shipped name, or a path from `folder`."""

    def __init__(self, graph: str, folder: Path, options: Mapping[str, str]) -> None:
        for name, value in options.items():
            if name not in (*FLAGS, *VALUES):
                raise InputError(f"There is no option {name!r}. {suggestion(name, [*FLAGS, *VALUES])}")
            if bool(value) == (name in FLAGS):
                raise InputError(f"The option {name!r} {'takes no' if value else 'needs a'} value.")
        keywords: dict[str, Any] = dict(FLAGS[name] for name in options if name in FLAGS)
        keywords |= {name: options[name] for name in LOOKS if name in options}
        if options.get("depth", "").isdecimal():
            keywords["depth"] = int(options["depth"])
        self._look, self._plot = look_of(**keywords), options.get("plot")
        drops = [options["drop"]] if "drop" in options else None
        experiment = edited_experiment(locate(graph, folder).name, None, options.get("order"), drops)
        self._variants = variants_of(experiment.with_settings(setting_values(options.get("set", "").splitlines())))
        self.title = str(self._variants[0].circuit.spec.title or graph)
        #: Every graph file that the picture depends on.
        self.files = {locate(graph, folder).path, *(file for each in self._variants for file in each.circuit.files)}

    def picture(self, file_format: str) -> Picture:
        return picture_of(self._variants, file_format, self._look, self._plot)
