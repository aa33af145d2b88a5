"""The Sphinx directive `sigloom`: a figure that is drawn from a graph file."""

from __future__ import annotations

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.directives import patches
from sphinx.errors import ConfigError
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

from sigloom.formats.staging import staged
from sigloom.runtime.contract.own_blocks import load_blocks
from sigloom.runtime.data.errors import OutputError, SigloomError
from sigloom.sites.figures import FLAGS, VALUES, Figure

#: The options that go on to the `figure` directive.
FIGURE_OPTIONS = ("name", "alt", "align", "class", "figclass")


class Drawn(patches.Figure, SphinxDirective):
    option_spec: ClassVar[Any] = {
        **{name: (patches.Figure.option_spec or {})[name] for name in FIGURE_OPTIONS},
        **dict.fromkeys((*FLAGS, *VALUES), directives.unchanged),
    }

    def run(self) -> list[nodes.Node]:
        graph, env = self.arguments[0], self.env
        own = {name: self.options.pop(name) for name in (*FLAGS, *VALUES) if name in self.options}
        # As with Sphinx's own images, a path starts at the page, or with a slash at the source folder.
        folder = Path(env.srcdir) if graph.startswith("/") else Path(env.doc2path(env.docname)).parent
        try:
            figure = Figure(graph.removeprefix("/"), folder, own)
            drawn = figure.picture("svg")
        except SigloomError as error:
            env.note_reread()  # so that the page is built again once the graph is mended
            raise self.error(str(error)) from None
        for file in figure.files:
            env.note_dependency(str(file))
        for note in drawn.notes:
            logging.getLogger(__name__).warning("%s", note, location=self.get_location(), type="sigloom")
        # Every builder shares what is read here, so there is an SVG for web pages and a PDF for LaTeX.
        pictures = {"svg": drawn.content}
        with suppress(OutputError):  # a missing font must not stop a web page, and LaTeX reports the missing picture
            pictures["pdf"] = figure.picture("pdf").content
        stem = Path(env.doctreedir, "sigloom", f"sigloom-{hashlib.sha256(drawn.content).hexdigest()[:16]}")
        with staged(stem.parent) as scratch:
            for ending, content in pictures.items():
                (scratch / f"{stem.name}.{ending}").write_bytes(content)
        self.arguments = [f"/{Path(os.path.relpath(stem, env.srcdir)).as_posix()}.*".replace(" ", "\0 ")]
        self.options.setdefault("alt", figure.title)
        return list(super().run())


def _load_own_blocks(app: Sphinx, config: Config) -> None:
    try:
        load_blocks(*(Path(app.confdir, file) for file in config.sigloom_blocks))
    except SigloomError as error:
        raise ConfigError(f"sigloom_blocks: {error}") from None


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_config_value("sigloom_blocks", [], "env")
    app.connect("config-inited", _load_own_blocks)
    app.add_directive("sigloom", Drawn)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
