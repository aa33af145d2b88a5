"""What feeds the graph: its example, a recording, or a stream."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from sigloom.experiments.batch.beside import choices_for
from sigloom.experiments.live.lsl.description import PREFIX
from sigloom.experiments.run.binding import Binding
from sigloom.experiments.run.offsets.moved import offset_of
from sigloom.experiments.run.options import RunOptions, option_files
from sigloom.experiments.run.placing import ROW_KINDS
from sigloom.experiments.run.provenance import files_of
from sigloom.runtime.data.errors import InputError
from sigloom.runtime.data.quantities import hertz
from sigloom.runtime.data.values import Value
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.language.document import Node
from sigloom.runtime.language.wiring import outside_origins
from sigloom.workbench.files import stamps_of

MARKUP = ("segments", "corrections")


@dataclass(frozen=True)
class ChosenSource:
    """What `sigloom run` would be told."""

    file: Path | None = None
    choices: Mapping[str, str] = field(default_factory=dict)
    options: RunOptions = field(default_factory=RunOptions)
    #: Those of its row in a batch's sheet.
    settings: Mapping[str, Node] = field(default_factory=dict)
    #: Whether the file is played at its own pace, as a stream.
    is_played: bool = False

    @property
    def is_live(self) -> bool:
        return self.is_played or any(choice.startswith(PREFIX) for choice in self.choices.values())

    def choices_in(self, circuit: Circuit) -> dict[str, str]:
        """Those for the inputs that this graph has. The others are kept for the next graph that does."""
        ports = outside_origins(circuit)
        return {port: choice for port, choice in self.choices.items() if port in ports}

    def with_options(self, **options: Any) -> ChosenSource:
        return replace(self, options=replace(self.options, **options))

    def for_reading(self) -> ChosenSource:
        """Without what has no say in which samples are read. An offset is not looked for in excluded spans."""
        ignored = dict.fromkeys(MARKUP[:1] if self.options.offset else MARKUP)
        return replace(self.with_options(**ignored), settings={}, is_played=False)


@dataclass(frozen=True)
class Inputs:
    values: Mapping[str, Value] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    #: Differs whenever the samples do.
    content: Hashable = ()


class OpenedSource:
    """A source whose files stay open from one edit to the next."""

    def __init__(self, source: ChosenSource) -> None:
        self.source = source.for_reading()
        self._files = [*filter(None, [source.file]), *option_files(self.source.options)]
        self._stamps = stamps_of(self._files)
        self._bound: tuple[object, Inputs] | None = None

    def serves(self, source: ChosenSource) -> bool:
        own = self.source
        return (own.file, own.options) == (source.file, source.for_reading().options) and not self.has_changed

    @property
    def has_changed(self) -> bool:
        return stamps_of(self._files) != self._stamps

    @cached_property
    def _binding(self) -> Binding:
        return Binding(self.source.file, self.source.options)

    def channels(self) -> list[dict[str, Any]]:
        recording = self._binding.recording
        signals = {name: recording[name] for name in recording.channels} if recording else {}
        facts = {name: filter(None, (hertz(signal.rate), signal.unit)) for name, signal in signals.items()}
        return [{"name": name, "about": ", ".join(facts[name])} for name in signals]

    def inputs(self, circuit: Circuit, source: ChosenSource) -> Inputs:
        choices = choices_for(source.file or Path(), source.choices_in(circuit))
        asked = (choices, [(each.port, each.all_channels) for each in circuit.spec.inputs.values()])
        # Binding may take seconds, as for an offset. It is done anew for rows, which take a clock from the graph.
        if self._bound and self._bound[0] == asked:
            inputs = self._bound[1]
            if not any(value.type.kind in ROW_KINDS for value in inputs.values.values()):
                return inputs
        if not (source.file or choices):
            if circuit.spec.inputs and not circuit.spec.example:
                raise InputError("This graph has no simulation to run on. Open a recording.")
            return Inputs()
        values = self._binding.inputs(circuit, choices)
        self._stamps += stamps_of(added := [path for path in files_of(values) if path not in self._files])
        self._files += added
        facts = (
            (name, choices.get(name), value.type, len(value), stamps_of(value.files), repr(offset_of(value)))
            for name, value in values.items()
        )
        self._bound = asked, Inputs(values, self._binding.warnings, (self.source.options, *facts))
        return self._bound[1]
