"""Running a batch: a job for each unfinished recording, and the outcome of each."""

from __future__ import annotations

from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from sigloom.experiments.batch.beside import check_choices, choices_for
from sigloom.experiments.batch.job import Job
from sigloom.experiments.batch.layout import Layout, relative
from sigloom.experiments.batch.members import Member, named_files, with_absolute_files, with_settings
from sigloom.experiments.batch.outcomes import Outcome
from sigloom.experiments.batch.receipts import fingerprint, graph_fingerprint, method_in, valid_receipt
from sigloom.experiments.batch.sheet.checking import check_sheet
from sigloom.experiments.batch.sheet.rows import Sheet
from sigloom.experiments.parallel.executors import completed
from sigloom.experiments.run.binding import split_file
from sigloom.formats import WRITE_FORMATS
from sigloom.runtime.data.errors import InputError, OutputError, SigloomError, suggestion
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.language.document import plain


class Batch:
    """One graph on many recordings. The caller must hold the lock on `out`.

    `outcomes` is always up to date, so a batch that is interrupted can still write its report.
    """

    def __init__(self, circuit: Circuit, cohort: Sheet | Sequence[Member], out: Path, file_format: str = "csv") -> None:
        sheet, members = (cohort, cohort.members) if isinstance(cohort, Sheet) else (None, cohort)
        self.layout = Layout(out)
        self.layout.refuse_to_replace([member.recording for member in members])
        self.outcomes: dict[int, Outcome] = {}
        self._jobs: dict[int, Job] = {}
        shared = graph_fingerprint(circuit)
        methods = [_method(shared, member, file_format, out) for member in members]
        for index, (member, folder) in enumerate(zip(members, self._folders(members, methods), strict=True)):
            receipt = valid_receipt(folder, methods[index], may_read_files=False)
            self.outcomes[index] = Outcome(member, folder, receipt, reused=receipt is not None)
        pending = {index: outcome for index, outcome in self.outcomes.items() if not outcome.receipt}
        if sheet:
            check_sheet(sheet, circuit, [outcome.member for outcome in pending.values()])
        self.layout.save()
        for index, outcome in pending.items():
            member = outcome.member
            try:
                chosen = choices_for(member.recording, member.choices)
            except InputError as error:
                self.outcomes[index] = replace(outcome, reason=str(error))
                continue
            self._jobs[index] = Job(
                with_settings(circuit, member.settings),
                member.recording.absolute(),
                chosen,
                with_absolute_files(member.options),
                file_format,
                outcome.folder.absolute(),
                methods[index],
            )

    def _folders(self, members: Sequence[Member], methods: Sequence[str]) -> list[Path]:
        """Where rows share a file, each keeps the folder that holds its results, however the rows were moved."""
        offered = self.layout.folders_for([member.recording for member in members])
        kept: dict[Path, int] = {}
        for index, member in enumerate(members):
            if len(folders := offered[member.recording]) > 1:
                own = [folder for folder in folders if folder not in kept and method_in(folder) == methods[index]]
                kept |= dict.fromkeys(own[:1], index)
        for index in sorted({*range(len(members))} - {*kept.values()}):
            kept[next(folder for folder in offered[members[index].recording] if folder not in kept)] = index
        return sorted(kept, key=kept.__getitem__)

    def run(self, jobs: int | None = None, scheduler: str | None = None) -> Generator[Outcome]:
        """Yields the outcomes that are already known, then runs the remaining jobs and yields each as it finishes."""
        yield from [outcome for outcome in self.outcomes.values() if outcome.status != "not run"]
        if not self._jobs:
            return
        with closing(completed(self._jobs, jobs, scheduler)) as results:
            for index, result in results:
                if isinstance(result, Exception):
                    self.outcomes[index] = replace(self.outcomes[index], reason=_reason(result))
                else:
                    self.outcomes[index] = replace(self.outcomes[index], receipt=result[0], reused=result[1])
                yield self.outcomes[index]


def _method(graph: str, member: Member, file_format: str, out: Path) -> str:
    """A fingerprint of all that decides a recording's results, except what its files hold.

    Files count by their paths from `out`. One relative path means different files in different folders, and an
    absolute one changes when a study is moved.
    """
    try:
        choices = choices_for(member.recording, member.choices)
    except InputError:
        return ""
    for port, choice in choices.items():
        if found := split_file(choice):
            choices[port] = relative(found[0], out) + found[1]
    options = with_absolute_files(member.options)
    files = {name: relative(Path(file), out) for name, file in named_files(options).items()}
    settings = {name: plain(value) for name, value in member.settings.items()}
    parts = (choices, settings, options.record() | files)
    return fingerprint(graph, file_format, *(sorted(part.items()) for part in parts))


def check_options(circuit: Circuit, choices: Mapping[str, str], file_format: str) -> None:
    """Refuse once, before any job starts, the options that would make every recording fail."""
    if not circuit.spec.inputs:
        raise InputError(f"{circuit.spec.name} has no inputs, so it takes no recordings. Use 'sigloom run'.")
    if file_format not in WRITE_FORMATS:
        raise OutputError(f"Can't write the format {file_format!r}. {suggestion(file_format, WRITE_FORMATS)}")
    check_choices(circuit, choices)


def _reason(error: Exception) -> str:
    if isinstance(error, SigloomError):
        return str(error)
    if isinstance(error, MemoryError):
        return "It ran out of memory. Run fewer jobs at once."
    return f"Unexpected {type(error).__name__}: {error}. For the traceback, give this file to 'sigloom run'."
