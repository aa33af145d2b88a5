"""Which channel of which file feeds each of a graph's inputs."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from sigloom.experiments.run.corrections import excluded_spans
from sigloom.experiments.run.offsets.aligning import Alignment, unheeded_clocks
from sigloom.experiments.run.offsets.offset import requests_in
from sigloom.experiments.run.options import ANNOTATIONS, RUN_OPTIONS
from sigloom.experiments.run.placing import ROW_KINDS, placed, possible_kinds, warnings_on
from sigloom.experiments.run.ranges import in_range, on_recording_time
from sigloom.formats import Recording
from sigloom.formats.calibration import read_calibration
from sigloom.formats.events import rows_in
from sigloom.formats.options import AUTOMATIC, RANGE_OPTIONS, TABLE_OPTIONS, ReadOptions, flag, ignored
from sigloom.formats.recording import listed_rows, open_recording
from sigloom.formats.signals import RecordedSignal
from sigloom.formats.timed_rows import ALL, BEATS, TimedRows
from sigloom.runtime.data.chunks import Flags
from sigloom.runtime.data.errors import InputError, listing, suggestion
from sigloom.runtime.data.shell import quoted
from sigloom.runtime.data.units import conversion
from sigloom.runtime.data.values import Sampled, Value
from sigloom.runtime.data.wires import Kind
from sigloom.runtime.language.circuit import TRUTH, Circuit
from sigloom.runtime.language.wiring import outside_origins


class Binding:
    """Opens each file once, and picks channels from it for a graph's inputs.

    A choice is the text after `--in PORT=`: CHANNEL, A,B for several or * for all, with FILE: first for another file.
    For events or a table it is FILE or `annotations`, with :A,B after it for some channels or labels.
    """

    def __init__(self, file: Path | None, options: ReadOptions = AUTOMATIC) -> None:
        self._range, self._options = options, options.without([*RANGE_OPTIONS, *RUN_OPTIONS])
        self._offsets = requests_in(options.given.get("offset", ()))
        #: The error for each option that no file has taken yet.
        self._unused = {
            name: InputError(f"{flag(name)} is for reading a file, and no file was given.")
            for name in self._options.given
            if name != "jumps"
        }
        self._recordings: dict[Path, Recording] = {}
        self._notes: list[str] = []
        self._main: Recording | None = None
        self._main = self._open(file) if file else None

    @property
    def recording(self) -> Recording | None:
        """The main recording."""
        return self._main

    def _open(self, path: Path) -> Recording:
        if path not in self._recordings:
            errors: list[InputError] = []
            for options in self._attempts():
                try:
                    self._recordings[path] = open_recording(path, options)
                    break
                except InputError as error:
                    errors.append(error)
            else:
                raise errors[0]
            unused = (name for name in self._unused if name not in options.given)
            self._unused = {name: errors[0] if errors else self._unused[name] for name in unused}
        return self._recordings[path]

    def _attempts(self) -> list[ReadOptions]:
        """The options to try on a file, in order.

        A rate or a unit may be meant for another file, while this one states its own. Once the recording has taken the
        table options, another file gets them only if it doesn't open without.
        """
        layouts = [self._options]
        if self._main and not _ignored_options(self._main):
            layouts.insert(0, self._options.without(TABLE_OPTIONS))
        left_out = ((), ("unit",), ("rate",), ("rate", "unit"))
        return list(dict.fromkeys(layout.without(names) for layout in layouts for names in left_out))

    @property
    def warnings(self) -> tuple[str, ...]:
        recordings = self._recordings.values()
        # An option that one file's format ignores may have been meant for another file.
        ignored_by_all = all(map(_ignored_options, recordings))
        of_files = (
            sentence
            for recording in recordings
            for sentence in recording.warnings
            if ignored_by_all or sentence not in _ignored_options(recording)
        )
        return (*of_files, *self._notes)

    def inputs(self, circuit: Circuit, choices: Mapping[str, str]) -> dict[str, Value]:
        """The value for each input. A required input with no choice takes the channel of its name, or the only one."""
        spec, known = circuit.spec, outside_origins(circuit)
        if unknown := [port for port in choices if port not in known]:
            raise InputError(f"{spec.name} has no input {unknown[0]!r}. {suggestion(unknown[0], known)}")
        if self._main and not spec.inputs:
            raise InputError(f"{spec.name} has no inputs, so it takes no recording. Leave out the file.")
        needed = [port for port, declared in spec.inputs.items() if not declared.port.optional] or [*spec.inputs][:1]
        inputs: dict[str, Value] = {}
        for port in known:
            if port not in choices and not (port in needed and self._main):
                continue
            kinds = possible_kinds(circuit, port)
            if port in choices or self._row_kind(kinds, None):
                inputs[port] = self.value(circuit, port, choices.get(port))
            elif spec.inputs[port].all_channels:
                inputs[port] = self._chosen(port, ALL)
            elif self._main and kinds != ("constant",):
                is_only_signal = len([name for name in needed if spec.inputs[name].port.kind == "signal"]) == 1
                inputs[port] = _default_channel(self._main, port, is_only_signal)
        if self._unused:
            raise next(iter(self._unused.values()))
        if self._options.unit:
            _check_unit(self._options.unit, inputs)
        inputs, self._notes = self._on_one_time(circuit, inputs)
        for value in inputs.values():
            if isinstance(value, RecordedSignal):
                value.check_clock()
        inputs = placed(circuit, inputs) if any(value.type.kind in ROW_KINDS for value in inputs.values()) else inputs
        self._notes += warnings_on(inputs)
        return inputs

    def value(self, circuit: Circuit, port: str, choice: str | None) -> Value:
        """What one choice names, as its file holds it. Only an input of events or rows may go without a choice."""
        kinds = possible_kinds(circuit, port)
        if kind := self._row_kind(kinds, choice):
            rows = self._rows(port, ANNOTATIONS if choice is None else choice, kind)
            return rows.value("table" if "table" in kinds and rows.are_spans else kind)
        assert choice is not None
        return read_calibration(choice) if kinds == ("constant",) else self._chosen(port, choice)

    def _on_one_time(self, circuit: Circuit, inputs: dict[str, Value]) -> tuple[dict[str, Value], list[str]]:
        """The inputs moved by their offsets, and cut to the range and to what the files share. Also gives the notes."""
        own = self._main.files if self._main else self._first_files(inputs)
        alignment = self._alignment(circuit, inputs, own) if self._offsets else None
        inputs, notes = (alignment.inputs, [*alignment.notes]) if alignment else (inputs, [])
        notes += unheeded_clocks(inputs, partial(on_recording_time, circuit, inputs, own))
        if self._range.has_range:
            inputs, warnings = in_range(circuit, inputs, self._range, own)
            notes += warnings
        inputs, cuts = alignment.within_overlap(inputs) if alignment else (inputs, [])
        return inputs, notes + cuts

    def _alignment(self, circuit: Circuit, inputs: Mapping[str, Value], own: Sequence[Path]) -> Alignment:
        for port in self._offsets:
            if port in inputs and set(inputs[port].files) & set(own):
                raise InputError(
                    f"--offset is for an input from a second file, but {port!r} comes from the first recording, "
                    f"{own[0].name}, whose time the results keep. Give the other file's input the offset."
                )
        # The recording's own inputs come first, since the first signal's clock is the one that counts.
        timed = sorted(on_recording_time(circuit, inputs, own), key=lambda name: not set(inputs[name].files) & set(own))
        firsts = [name for name in timed if set(inputs[name].files) & set(own)]
        ignored = excluded_spans(self._range.given.get("corrections"), firsts)
        return Alignment.of(inputs, self._offsets, timed, partial(self._sync_channels, inputs, own), ignored)

    def _first_files(self, inputs: Mapping[str, Value]) -> Sequence[Path]:
        """With no main recording, the files of the first input that has a time and no offset stand in for it."""
        moved = {file for port in self._offsets if port in inputs for file in inputs[port].files}
        timed = (value.files for value in inputs.values() if value.type.kind != "constant")
        return next((files for files in timed if not moved & set(files)), ())

    def _sync_channels(
        self, inputs: Mapping[str, Value], own: Sequence[Path], port: str, names: str
    ) -> tuple[Sampled, Sampled]:
        """The channels that `auto:NAME` or `auto:FIRST,SECOND` names, in the first recording and in the port's."""
        opened = {file: recording for recording in self._recordings.values() for file in recording.files}
        if not (own and own[0] in opened and inputs[port].files[0] in opened):
            raise InputError(f"--offset {port}=auto:{names} needs two recordings with signals. Give it as a time.")
        first, second = opened[own[0]], opened[inputs[port].files[0]]
        ours, _, theirs = (names, "", "") if names in first else names.partition(",")
        return first[ours.strip()], second[theirs.strip() or ours.strip()]

    def _row_kind(self, kinds: tuple[Kind, ...], choice: str | None) -> Kind | None:
        """Returns "events" or "table" if the input takes one, else None. If it also takes signals, `choice` decides."""
        kind = next((kind for kind in kinds if kind in ROW_KINDS), None)
        if not kind or "signal" not in kinds:
            return kind
        if choice is None or (self._main and choice in self._main):
            return None
        file, rest = split_file(choice) or (None, f":{choice}")
        is_list = file is not None and listed_rows(file, only_if_plain=True) is not None
        return kind if is_list or f"{rest}:".startswith(f":{ANNOTATIONS}:") else None

    def _rows(self, port: str, choice: str, kind: Kind) -> TimedRows:
        names_main = f"{choice}:".startswith(f"{ANNOTATIONS}:")
        if not names_main and (found := split_file(choice)):
            file, wanted = found[0], found[1].removeprefix(":")
        elif self._main and names_main:
            file, wanted = self._main.path, choice
        else:
            cause = "needs a recording" if names_main else "names no file that exists"
            raise InputError(
                f"--in {port}={choice} {cause}. An input of {'a table' if kind == 'table' else kind} takes a FILE, "
                f"or the recording's '{ANNOTATIONS}', or those of some labels, as in {ANNOTATIONS}:N,V."
            )
        if f"{wanted}:".startswith(f"{ANNOTATIONS}:"):
            wanted = wanted.partition(":")[2]
        opened = self._recordings.get(file)
        rows = opened.rows if opened and len(opened.rows) else rows_in(file, self._open)
        return rows.only(wanted) if wanted else _without_a_choice(rows, port, kind)

    def _chosen(self, port: str, choice: str) -> Value:
        recording, wanted = self._split(choice)
        if recording is None:
            fix = f"Name the recording after the graph, or write --in {port}=FILE:CHANNEL."
            raise InputError(f"--in {port}={choice} needs a recording, and names no file that exists. {fix}")
        if not wanted:
            return _default_channel(recording, port, is_only_signal=True)
        if wanted == ALL and ALL not in recording:
            return recording[list(recording.channels)]
        several = wanted not in recording and "," in wanted
        return recording[[name.strip() for name in wanted.split(",")]] if several else recording[wanted]

    def _split(self, choice: str) -> tuple[Recording | None, str]:
        """A choice's recording and channel. Both names may hold colons, so the split is at a file that exists."""
        if not (self._main and choice in self._main):
            if found := split_file(choice):
                path, rest = found
                return self._open(path), rest.removeprefix(":")
            file = choice.rpartition(":")[0]
            if self._main and Path(file).suffix[1:2].isalpha() and "," not in choice:
                raise InputError(f"There is no file {file!r}, and no channel {choice!r}. Check the path.")
        return self._main, choice


def split_file(choice: str) -> tuple[Path, str] | None:
    """The existing file that a choice starts with, and the rest of the choice from the colon on."""
    for end in [len(choice), *(index for index, char in enumerate(choice) if char == ":")]:
        if os.path.isfile(path := os.path.expanduser(choice[:end])):  # noqa: PTH111, PTH113 - they never raise
            return Path(path), choice[end:]
    return None


def _ignored_options(recording: Recording) -> set[str]:
    """The recording's warnings of table options that its format has no use for."""
    return set(ignored(TABLE_OPTIONS, recording.format)) & set(recording.warnings)


def _check_unit(unit: str, inputs: Mapping[str, Value]) -> None:
    """Refuses a unit that every chosen channel contradicts, though other channels of their files may have taken it."""
    stated = dict.fromkeys(value.unit for value in inputs.values() if isinstance(value, RecordedSignal))
    if stated and not any(conversion(each, unit) == 1 for each in stated):
        raise InputError(
            f"The chosen channels state {listing(stated)}, but the unit given is {unit!r}. Leave out {flag('unit')}."
        )


def _default_channel(recording: Recording, port: str, is_only_signal: bool) -> Value:
    """The channel named after the port, or the recording's only channel if the port is the only signal to feed."""
    named = [name for name in recording.channels if name.casefold() == port.casefold()]
    if len(named) == 1 or (is_only_signal and len(recording.channels) == 1):
        return recording[(named or recording.channels)[0]]
    if not recording.channels:
        raise InputError(f"{recording.path.name} has no signals to feed {port!r} with.")
    alike = (name for name in recording.channels if name.casefold().startswith(port[0].casefold()))
    example = quoted(f"{port}={next(alike, recording.channels[0])}")
    offered = f"{recording.path.name} has {listing(recording.channels)}"
    raise InputError(f"Say which channel feeds {port!r}, as in --in {example}. {offered}.")


def _without_a_choice(rows: TimedRows, port: str, kind: Kind) -> TimedRows:
    """Picks the annotations for an input when the user chose no labels: the beats for a beat input, or else all.

    Mixed labels are seldom all wanted, so a note says what was taken.
    """
    name = port.rpartition(".")[2].casefold()
    if rows.is_beat is not None and not rows.is_beat.all() and ("beat" in name or "qrs" in name):
        others = f"{np.count_nonzero(~rows.is_beat):,} annotation(s) that are not beats, {_labels(rows, ~rows.is_beat)}"
        if not rows.is_beat.any():
            raise InputError(f"{rows.name} has only {others}. Choose by label, as in --in {port}={ANNOTATIONS}:LABEL.")
        note = f"{port!r} takes the {np.count_nonzero(rows.is_beat):,} beats of {rows.name}, and leaves out {others}."
        return rows.select(rows.is_beat).noting(note)
    is_one_thing = rows.labels is None or len(set(rows.labels)) < 2 or (rows.is_beat is not None and rows.is_beat.all())
    if is_one_thing or (kind == "table" and not port.startswith(f"{TRUTH}.")):  # a table's rows keep their labels
        return rows
    example = BEATS if rows.is_beat is not None and rows.is_beat.any() else "A,B"
    return rows.noting(
        f"{port!r} takes all {len(rows):,} annotations of {rows.name}, {_labels(rows, slice(None))}. "
        f"To choose, end its --in with :{example}, or with :{ALL} for all."
    )


def _labels(rows: TimedRows, among: Flags | slice) -> str:
    assert rows.labels is not None
    return f"labelled {listing(dict.fromkeys(rows.labels[among].tolist()))}"
