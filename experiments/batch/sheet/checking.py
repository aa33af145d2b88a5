"""Checking a sheet's rows against their files and the graph, before anything runs."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping

from sigloom.experiments.batch.beside import choices_for
from sigloom.experiments.batch.members import Member, named_files, overridden, with_settings
from sigloom.experiments.batch.sheet.cells import FILE
from sigloom.experiments.batch.sheet.rows import Sheet
from sigloom.experiments.run.binding import Binding
from sigloom.experiments.run.markup import Markup
from sigloom.experiments.run.options import RUN_OPTIONS
from sigloom.experiments.run.single import planned_outputs
from sigloom.experiments.run.span_files import read_spans
from sigloom.formats.options import RANGE_OPTIONS, ReadOptions
from sigloom.runtime.data.errors import SigloomError
from sigloom.runtime.data.values import Value
from sigloom.runtime.execution.intake import accepted
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.language.document import Node
from sigloom.runtime.planning.planner import Planner


def check_sheet(sheet: Sheet, circuit: Circuit, members: Iterable[Member]) -> None:
    """Opens the files of `members` and plans their runs. Raises every fault of the sheet together."""
    for member in members:
        _RowCheck(sheet, circuit, member).run()
    sheet.faults.raise_any()


def _error_of(attempt: Callable[..., object], *arguments: object) -> SigloomError | None:
    try:
        attempt(*arguments)
    except SigloomError as error:
        return error
    return None


def _without_search(options: ReadOptions) -> ReadOptions:
    """Finding an offset takes the whole signals. A row that is sound with an offset of 0 leaves that to its run."""
    offsets = tuple(re.sub(r"(?i)= *auto$", "=0", offset) for offset in options.given.get("offset", ()))
    return overridden(options, {"offset": offsets or None})


class _RowCheck:
    """Tries the whole row at once. Only if that fails does it try the cells apart, to tell which are at fault."""

    def __init__(self, sheet: Sheet, circuit: Circuit, member: Member) -> None:
        assert member.row is not None
        self._sheet, self._circuit, self._member, self._row = sheet, circuit, member, member.row
        self._options = member.options

    def run(self) -> None:
        faulty = self._sheet.faults.columns_in(self._row)
        if not faulty and not _error_of(self._whole, _without_search(self._options)):
            return
        circuit = self._settings(lambda settings: with_settings(self._circuit, settings)) or self._circuit
        can_open = not any(
            column.heading in faulty
            for column in self._sheet.columns
            if column.kind == "file" or (column.kind == "option" and column.name not in (*RANGE_OPTIONS, *RUN_OPTIONS))
        )
        inputs = self._inputs(circuit) if can_open else None
        if inputs is not None and not self._plans(circuit, inputs):
            inputs = None
        self._markup(circuit, inputs)
        if not self._sheet.faults.columns_in(self._row):  # the cells only fail together
            with self._sheet.faults.caught(self._row):
                self._whole(self._options)

    def _whole(self, options: ReadOptions) -> None:
        circuit, given = with_settings(self._circuit, self._member.settings), options.given
        inputs = self._bound(circuit, options)
        markup = Markup(
            circuit, inputs, given.get("segments"), given.get("corrections"), options, self._member.recording
        )
        _plan(markup.circuit, inputs)

    def _bound(self, circuit: Circuit, options: ReadOptions) -> Mapping[str, Value]:
        binding = Binding(self._member.recording, options)
        return accepted(binding.inputs(circuit, choices_for(self._member.recording, self._member.choices)))

    def _add(self, kind: str, names: Iterable[str], error: SigloomError) -> None:
        self._sheet.faults.add(self._row, [self._sheet.heading(kind, name) for name in names], error)

    def _settings(self, attempt: Callable[[Mapping[str, Node]], Circuit]) -> Circuit | None:
        """What `attempt` makes of the settings. If it fails, those that fail alone are at fault, or else all."""
        settings = self._member.settings
        try:
            return attempt(settings)
        except SigloomError as error:
            alone = {name: found for name in settings if (found := _error_of(attempt, {name: settings[name]}))}
            for name, found in alone.items():
                self._add("set", [name], found)
            if not alone:
                self._add("set", settings, error)
        return None

    def _inputs(self, circuit: Circuit) -> Mapping[str, Value] | None:
        """The inputs, with as many of the row's options as work. None if a file or a channel is at fault."""
        later = [name for name in ("offset", *RANGE_OPTIONS) if name in self._options.given]
        try:
            binding = Binding(self._member.recording, self._options.without(later))
        except SigloomError as error:
            self._add("file", [FILE], error)
            return None
        for port in self._member.choices:
            with self._sheet.faults.caught(self._row, self._sheet.heading("in", port)):
                self._try_port(binding, circuit, port)
        if self._sheet.faults.columns_in(self._row) & {self._sheet.heading("in", port) for port in circuit.spec.inputs}:
            return None
        try:
            inputs = self._bound(circuit, self._options.without(later))
        except SigloomError as error:
            self._add_by_message(error)
            return None
        for names in ([name for name in later if name == "offset"], [name for name in later if name != "offset"]):
            rest = [name for name in later if name not in names]
            try:
                inputs = self._bound(circuit, self._options.without(rest)) if names else inputs
                later = rest
            except SigloomError as error:
                self._add("option", names, error)
        return inputs

    def _try_port(self, binding: Binding, circuit: Circuit, port: str) -> None:
        [choice] = choices_for(self._member.recording, {port: self._member.choices[port]}).values()
        binding.value(circuit, port, choice)

    def _add_by_message(self, error: SigloomError) -> None:
        """Every chosen channel is there, so the fault is an input that has no choice, or an option of reading."""
        if ports := re.findall(r"--in ['\"]?([\w.]+)=", str(error)):
            self._add("in", ports[:1], error)
        elif options := re.findall(r"\((\w+)= in Python\)", str(error)):
            self._add("option", options[:1], error)
        else:
            self._add("file", [FILE], error)

    def _plans(self, circuit: Circuit, inputs: Mapping[str, Value]) -> bool:
        error = _error_of(_plan, circuit, inputs)
        if error and _error_of(_plan, self._circuit, inputs):
            self._add("in", [port for port in inputs if repr(port) in str(error)] or inputs, error)
        elif error:
            self._settings(lambda settings: _plan(with_settings(self._circuit, settings), inputs))
        return not error

    def _markup(self, circuit: Circuit, inputs: Mapping[str, Value] | None) -> None:
        """Without inputs, only how the files of segments and corrections are written can be checked."""
        given, files = self._options.given, named_files(self._options)
        for name, needed in (("segments", "label"), ("corrections", "action")):
            with self._sheet.faults.caught(self._row, self._sheet.heading("option", name)):
                if inputs is not None and name in given:
                    only = {name: given[name]}
                    Markup(circuit, inputs, **only, options=self._options, recording=self._member.recording)
                elif name in files:
                    read_spans(files[name], name, [needed])


def _plan(circuit: Circuit, inputs: Mapping[str, Value]) -> Circuit:
    planned_outputs(Planner(circuit, {name: value.type for name, value in inputs.items()}))
    return circuit
