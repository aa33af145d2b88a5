"""The workbench's state as the page gets it."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache
from typing import Any

from sigloom.experiments.run.placing import possible_kinds
from sigloom.formats.timed_rows import LONGEST_SECONDS
from sigloom.runtime.contract.sources import loaded_files, shown
from sigloom.runtime.data.errors import Fault, GraphError, SigloomError
from sigloom.runtime.language.drafts import Draft
from sigloom.runtime.language.wiring import outside_origins
from sigloom.workbench.bench import Bench
from sigloom.workbench.commands import commands_for, option_texts
from sigloom.workbench.editing import journal
from sigloom.workbench.editing.forms import level_form
from sigloom.workbench.editing.picture import picture_of
from sigloom.workbench.review.doubts import Doubt, doubts_in, targets_of
from sigloom.workbench.review.marking import rows_of
from sigloom.workbench.review.places import unused_corrections
from sigloom.workbench.signals.runs import Run
from sigloom.workbench.signals.sources import MARKUP

State = dict[str, Any]
#: The most doubts that the page lists. More appear as these are dealt with.
MOST_DOUBTS = 300


def state_of(bench: Bench) -> State:
    state: State = {
        "version": bench.version,
        "folder": str(bench.fence.folder),
        "notes": bench.notes,
        "unsaved": journal.unsaved_names(),
        "jobs": [job.state() for job in bench.jobs if job.is_running],
    }
    if not (document := bench.document):
        return state | {"document": None}
    draft, scope = document.draft, bench.scope
    problem = scope.problem
    faults = {str(each): each for each in (*bench.faults, *(problem.faults if isinstance(problem, GraphError) else ()))}
    blocks, review = list(map(shown, loaded_files())), _review(bench)
    return state | {
        "document": {
            "name": document.name,
            "file": draft.file.name,
            "text": draft.text,
            **{name: getattr(document, name) for name in ("has_file", "is_shipped", "is_changed", "has_conflict")},
            **{name: getattr(document, name) for name in ("can_undo", "can_redo")},
        },
        "level": _level(draft, bench.level),
        "faults": [_fault(draft, each) for each in faults.values()],
        "remarks": draft.circuit.notes,
        "source": _source(bench) | {"problem": "" if isinstance(problem, GraphError) else str(problem or "")},
        "scope": scope.state(draft),
        "review": review,
        "batch": bench.batch and bench.batch.state(draft, None if review["doubts"] is None else review["doubt_count"]),
        "comparison": bench.comparison and bench.comparison.state(draft, scope.source),
        "commands": commands_for(document, scope.source, scope.shown or (), bench.batch, blocks),
    }


@lru_cache(maxsize=1)  # a run reports its progress several times a second
def _level(draft: Draft, path: str) -> State | None:
    """None if the text gives no graph. The page then keeps the picture that it has."""
    if not (draft.is_readable and (scope := draft.scope(path))):
        return None
    return {"path": path, "picture": picture_of(draft, scope), **level_form(draft, scope)}


def _fault(draft: Draft, fault: Fault) -> State:
    line = draft.line_of(fault)
    culprits = [each._asdict() for each in draft.culprits(fault)]
    return {
        "message": fault.message,
        "line": line,
        "place": "" if line else str(fault.where or ""),
        "blocks": culprits,
        "is_omission": fault.is_omission,
    }


def _source(bench: Bench) -> State:
    source, circuit, channels = bench.scope.source, bench.draft.circuit, []
    with suppress(SigloomError):  # it is the scope's problem too
        channels = bench.scope.opened.channels()
    declared, values = circuit.spec.inputs, bench.scope.inputs.values
    ports = [
        {
            "name": name,
            "choice": source.choices.get(name, ""),
            "fed_by": values[name].type.channels if name in values else None,
            "is_optional": name not in declared or declared[name].port.optional,
            "kinds": [declared[name].port.kind] if name in declared else possible_kinds(circuit, name),
        }
        for name in (declared if bench.draft.faults else outside_origins(circuit))
    ]
    return {
        "file": source.file and str(source.file),
        "channels": channels,
        "ports": ports,
        "options": option_texts(source),
        "is_played": source.is_played,
        "has_example": bool(circuit.spec.example) or not declared,
    }


def _review(bench: Bench) -> State:
    present, source = bench.scope.present, bench.scope.source
    doubts = _doubts(present.run) if present and present.is_done else None
    targets = targets_of(present.run) if present else {}
    marks: State = {table: [] for table in MARKUP}
    for table in MARKUP:
        with suppress(SigloomError):
            marks[table] = [
                {"line": row.lines.start, "start": row.start, "end": row.end, "cells": row.cells}
                for row in rows_of(source, table)
            ]
    return marks | {
        "targets": [
            {"name": name, "has_spans": "offset" in stored.type.time_columns, "channels": stored.type.channels}
            for name, stored in targets.items()
        ],
        "doubts": None if doubts is None else [each._asdict() for each in doubts[:MOST_DOUBTS]],
        "doubt_count": len(doubts or ()),
        "bands": [
            (*each[:2], min(each.end, LONGEST_SECONDS)) for each in (present and present.run.markup.segments) or ()
        ],
        "can_undo": bool(bench.marks),
        "unused": unused_corrections(source),
    }


@lru_cache(maxsize=1)
def _doubts(run: Run) -> list[Doubt]:
    return doubts_in(run)
