"""A comparison on the rows of a sheet."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from sigloom.experiments.batch.beside import check_choices, choices_for
from sigloom.experiments.batch.channels import Channels, common_names
from sigloom.experiments.batch.members import SUBJECT, with_absolute_files
from sigloom.experiments.batch.sheet.cells import SheetSource
from sigloom.experiments.batch.sheet.checking import check_sheet
from sigloom.experiments.batch.sheet.rows import read_sheet
from sigloom.experiments.compare.experiment import Experiment
from sigloom.experiments.compare.recordings import RecordingSource
from sigloom.experiments.compare.runs import Run
from sigloom.formats.options import ReadOptions
from sigloom.runtime.data.errors import listing
from sigloom.runtime.language.flatten import flatten


def sheet_recordings(
    source: SheetSource, experiment: Experiment, choices: Mapping[str, str], options: ReadOptions
) -> tuple[list[RecordingSource], list[str]]:
    """A recording for each row, once the whole sheet is checked. Also gives notes."""
    circuit = flatten(experiment.graph)
    check_choices(circuit, choices)
    sheet = read_sheet(source, circuit, choices, options)
    for member in sheet.members:
        for name in (name for name in member.settings if name in experiment.sweep):
            problem = f"{name!r} is swept, and the sweep would hide this value. Remove one."
            sheet.faults.add(member.row, [sheet.heading("set", name)], problem)
    notes = list(sheet.notes)
    if any("segments" in member.options.given for member in sheet.members):
        notes.append("The segments are ignored: a metric covers a row's whole range. Choose that with 'from' and 'to'.")
    members = [replace(member, options=member.options.without(["segments"])) for member in sheet.members]
    check_sheet(sheet, circuit, members)
    subjects = Counter(member.copied.get(SUBJECT) or member.name for member in members)
    if repeated := [name for name, rows in subjects.items() if rows > 1]:
        notes.append(
            f"Several rows are of {listing(repeated)}, yet each row counts as a pair. The intervals take the pairs as "
            "independent, and so may be too narrow."
        )
    names = Counter(member.name for member in members)
    recordings = [
        RecordingSource(
            member.label if names[member.name] > 1 else member.name,
            file=member.recording.absolute(),
            choices=choices_for(member.recording, member.choices),
            options=with_absolute_files(member.options),
            member=member,
        )
        for member in members
    ]
    return recordings, notes


def with_common_channels(runs: Sequence[Run], recordings: Sequence[RecordingSource]) -> tuple[list[Run], list[str]]:
    """The runs with one name for each channel across a sheet's rows, since pairs are matched by that name."""
    members = {each.name: each.member for each in recordings if each.member}
    cohort = {
        run.recording: Channels(*run.widest_input, members[run.recording].channel_names, run.recording)
        for run in runs
        if run.recording in members
    }
    common, notes = common_names(cohort)
    renamed = {key: dict(zip(cohort[key].recorded, names, strict=True)) for key, names in common.items()}

    def with_names(run: Run) -> Run:
        names = renamed.get(run.recording, {})
        readings = [replace(each, channel=names.get(each.channel, each.channel)) for each in run.readings]
        return replace(run, readings=readings)

    return list(map(with_names, runs)), notes
