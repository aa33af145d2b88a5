"""Checks of the truths and lists that a comparison's recordings are given, made before anything runs."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from sigloom.experiments.compare.cases import Case
from sigloom.experiments.compare.recordings import RecordingSource
from sigloom.experiments.run.binding import split_file
from sigloom.experiments.run.options import ANNOTATIONS
from sigloom.experiments.run.placing import ROW_KINDS, possible_kinds
from sigloom.runtime.data.errors import InputError, listing
from sigloom.runtime.language.circuit import TRUTH, Absent, Circuit, Wire
from sigloom.runtime.language.wiring import Wiring, outside_origins


def check_truths(
    cases: Sequence[Case], recordings: Sequence[RecordingSource], metrics: Collection[str], required: Collection[str]
) -> list[str]:
    """Notes on how to give the truths that `metrics` lack in every case. Refuses if one of those is `required`."""
    if recordings[0].simulated:
        return []
    fed = {port for each in recordings for port in (*each.choices, *(each.values or ()))}
    first, *rest = (_lacking(case.circuit, fed) for case in cases)
    lacking = {name: port for name, port in first.items() if name in metrics and all(name in other for other in rest)}
    refused = {name: port for name, port in lacking.items() if name in required}
    notes = []
    for port in dict.fromkeys((refused or lacking).values()):
        names = listing(name for name, needed in (refused or lacking).items() if needed == port)
        source = "CHANNEL" if "signal" in possible_kinds(cases[0].circuit, port) else ANNOTATIONS
        fix = f"--in {port}={source} or --in {port}=FILE" if recordings[0].values is None else "it among the inputs"
        notes.append(f"Measuring {names} on a recording needs {port!r}. Give {fix}.")
    if refused:
        raise InputError(" ".join(notes))
    return notes


def _lacking(circuit: Circuit, fed: Collection[str]) -> dict[str, str]:
    """Maps each metric that can't be measured without a further truth to that truth's name."""
    unfed = {name: at for name, at in outside_origins(circuit).items() if at.part == TRUTH and name not in fed}
    wiring = Wiring(circuit, {origin: Wire((Absent(name),)) for name, origin in unfed.items()})
    sources = {name: wiring.source(wire) for name, wire in circuit.metrics.items()}
    return {name: at.reason for name, at in sources.items() if isinstance(at, Absent) and at.reason in unfed}


def shared_files(circuit: Circuit, recordings: Sequence[RecordingSource]) -> Iterator[str]:
    """A note on each truth or list of times that several recordings take from one file.

    Other signals and calibrations are often shared on purpose.
    """
    for port, origin in outside_origins(circuit).items():
        choices = [each.choices[port] for each in recordings if port in each.choices]
        shared = next((choice for choice in choices if choices.count(choice) > 1), "")
        found = split_file(shared)
        if found and (origin.part == TRUTH or {*possible_kinds(circuit, port)} <= {*ROW_KINDS}):
            file, rest = found
            yield (
                f"{choices.count(shared)} recordings take {port!r} from the same file, {file.name}. If each has its "
                f'own, name it after the recording, as in --in "{port}={{stem}}_{file.name}{rest}".'
            )
