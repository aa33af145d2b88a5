"""Running a batch: a job for each unfinished recording, and the outcome of each."""

from __future__ import annotations

from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from pathlib import Path

from sigloom.experiments.batch.beside import check_placeholders, choices_for, files_named
from sigloom.experiments.batch.job import Job
from sigloom.experiments.batch.layout import Layout, relative
from sigloom.experiments.batch.receipts import fingerprint, graph_fingerprint, valid_receipt
from sigloom.experiments.batch.report import Outcome
from sigloom.experiments.parallel.executors import completed
from sigloom.experiments.run.binding import Binding
from sigloom.formats import WRITE_FORMATS
from sigloom.formats.options import AUTOMATIC, ReadOptions
from sigloom.runtime.data.errors import InputError, OutputError, SigloomError, suggestion
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.language.wiring import outside_origins


class Batch:
    """One graph on many recordings. The caller must hold the lock on `out`.

    `outcomes` is always up to date, so a batch that is interrupted can still write its report.
    """

    def __init__(
        self,
        circuit: Circuit,
        recordings: Sequence[Path],
        out: Path,
        choices: Mapping[str, str],
        options: ReadOptions = AUTOMATIC,
        file_format: str = "csv",
    ) -> None:
        _check_options(circuit, choices, file_format)
        shared: list[object] = [
            graph_fingerprint(circuit),
            sorted(choices.items()),
            options.exact_rate,
            options.jumps,
            file_format,
        ]
        # The other options count only if they are given, so that a batch without them keeps its fingerprints.
        shared += options.without(["rate", "jumps"]).record().items()
        self.layout = Layout(out)
        self.layout.refuse_to_replace(recordings)
        self.outcomes: dict[Path, Outcome] = {}
        self._jobs: dict[Path, Job] = {}
        for recording, folder in self.layout.folders_for(recordings).items():
            try:
                chosen = choices_for(recording, choices)
            except InputError as error:
                self.outcomes[recording] = Outcome(recording, folder, reason=str(error))
                continue
            # The `--in` files go into the fingerprint, since one relative path means different files in different
            # folders.
            method = fingerprint(shared, sorted(relative(file, out) for file in files_named(chosen)))
            receipt = valid_receipt(folder, method, may_read_files=False)
            self.outcomes[recording] = Outcome(recording, folder, receipt, reused=receipt is not None)
            if not receipt:
                self._jobs[recording] = Job(
                    circuit, recording.absolute(), chosen, options, file_format, folder.absolute(), method
                )

    def run(self, jobs: int | None = None, scheduler: str | None = None) -> Generator[Outcome]:
        """Yields the outcomes that are already known, then runs the remaining jobs and yields each as it finishes."""
        yield from [outcome for outcome in self.outcomes.values() if outcome.status != "not run"]
        if not self._jobs:
            return
        with closing(completed(self._jobs, jobs, scheduler)) as results:
            for recording, result in results:
                folder = self.outcomes[recording].folder
                if isinstance(result, Exception):
                    self.outcomes[recording] = Outcome(recording, folder, reason=_reason(result))
                else:
                    self.outcomes[recording] = Outcome(recording, folder, *result)
                yield self.outcomes[recording]


def _check_options(circuit: Circuit, choices: Mapping[str, str], file_format: str) -> None:
    """Refuse once, before any job starts, the options that would make every recording fail."""
    if not circuit.spec.inputs:
        raise InputError(f"{circuit.spec.name} has no inputs, so it takes no recordings. Use 'sigloom run'.")
    if file_format not in WRITE_FORMATS:
        raise OutputError(f"Can't write the format {file_format!r}. {suggestion(file_format, WRITE_FORMATS)}")
    # Binding only the unknown ports raises the error that `sigloom run` gives for them.
    Binding(None).inputs(circuit, {port: "" for port in choices if port not in outside_origins(circuit)})
    check_placeholders(choices)


def _reason(error: Exception) -> str:
    if isinstance(error, SigloomError):
        return str(error)
    if isinstance(error, MemoryError):
        return "It ran out of memory. Run fewer jobs at once."
    return f"Unexpected {type(error).__name__}: {error}. For the traceback, give this file to 'sigloom run'."
