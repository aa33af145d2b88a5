"""The statements of one run, or of a cohort's runs, as one paragraph that says what differed."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from sigloom.experiments.methods.statements import STEP, Statement, filled, joined, several

#: Up to this many recordings are named, and up to this many values of one setting are listed. Practical choices.
MOST_NAMED, MOST_VALUES = 3, 4
#: Up to this many sentences in a row may start by naming the same recordings. A practical choice.
MOST_REPEATED = 3
_QUANTITY = re.compile(r"(-?\d+(?:\.\d+)?)( [^\d ]+|)")


@dataclass
class _Place:
    """One place in the paragraph, and what each recording has to say there."""

    key: str
    said: dict[str, Statement] = field(default_factory=dict)
    #: The step's number, if another sentence refers to it.
    number: int = 0


def paragraph(runs: Mapping[str, Sequence[Statement]], opening: Sequence[str] = ()) -> str:
    """`runs` has each recording's statements, by the name that the paragraph may call it."""
    places = _aligned(runs)
    place_of = {(name, place.key): place for place in places for name in place.said}
    referred = {
        id(place_of[name, key])
        for name, statements in runs.items()
        for each in statements
        for value in each["values"].values()
        for key in STEP.findall(value)
        if (name, key) in place_of
    }
    for number, place in enumerate((place for place in places if id(place) in referred), 1):
        place.number = number

    def numbered(name: str, value: str) -> str:
        return STEP.sub(
            lambda to: f"step {place_of[name, to[1]].number}" if (name, to[1]) in place_of else to[0], value
        )

    said: list[tuple[list[str], str]] = []
    for place in places:
        wordings: dict[str, dict[str, dict[str, str]]] = defaultdict(dict)
        for name, each in place.said.items():
            wordings[each["text"]][name] = {key: numbered(name, value) for key, value in each["values"].items()}
        for text, values in sorted(wordings.items(), key=lambda pair: -len(pair[1])):
            said.append((list(values), _sentence(text, values) + f" [step {place.number}]" * bool(place.number)))
    return " ".join(f"{sentence[:1].upper()}{sentence[1:]}." for sentence in (*opening, *_scoped(said, runs)))


def _scoped(said: Sequence[tuple[list[str], str]], everyone: Collection[str]) -> Iterator[str]:
    """Says which recordings each sentence is true of, but only once for a long passage about the same ones."""
    is_narrowed = False
    for names, group in groupby(said, key=lambda pair: pair[0]):
        first, *rest = (sentence for _, sentence in group)
        if not (others := [name for name in everyone if name not in names]):
            yield from (f"in all recordings, {first}" if is_narrowed else first, *rest)
            is_narrowed = False
            continue
        who = f"all recordings but {joined(others)}" if len(others) <= MOST_NAMED < len(names) else named(names)
        if len(rest) >= MOST_REPEATED:
            yield from (f"the following steps apply only to {who}", first, *rest)
            is_narrowed = True
        else:
            yield from (f"in {who}, {sentence}" for sentence in (first, *rest))


def _aligned(runs: Mapping[str, Sequence[Statement]]) -> list[_Place]:
    """Pairs up the runs' statements. Each run's stay in its own order, on which "the EMG" in them depends."""
    places: list[_Place] = []
    for name, statements in runs.items():
        at = 0
        for each in statements:
            found = next((index for index in range(at, len(places)) if places[index].key == each["key"]), None)
            if found is None:
                places.insert(found := at, _Place(each["key"]))
            places[found].said[name], at = each, found + 1
    return places


def _sentence(text: str, values: Mapping[str, Mapping[str, str]]) -> str:
    keys = next(iter(values.values()))
    return filled(text, {key: _merged({name: own[key] for name, own in values.items()}) for key in keys})


def _merged(values: Mapping[str, str]) -> str:
    """One value of several recordings: "15 Hz (12 recordings) or 20 Hz (s03)"."""
    holders: dict[str, list[str]] = defaultdict(list)
    for name, value in values.items():
        holders[value].append(name)
    if len(holders) == 1:
        return next(iter(holders))
    ranked = sorted(holders, key=lambda value: -len(holders[value]))
    if len(ranked) <= MOST_VALUES:
        return joined((f"{value} ({named(holders[value])})" for value in ranked), "or")
    quantities = [match for value in ranked if (match := _QUANTITY.fullmatch(value))]
    if len(quantities) == len(ranked) and len({match[2] for match in quantities}) == 1:
        quantities.sort(key=lambda match: float(match[1]))
        return f"between {quantities[0][1]} and {quantities[-1][0]} (by recording)"
    listed = [f"{value} ({named(holders[value])})" for value in ranked[: MOST_VALUES - 1]]
    rest = sum(len(holders[value]) for value in ranked[MOST_VALUES - 1 :])
    return joined([*listed, f"others ({several(rest, 'recording')})"], "or")


def named(names: Collection[str]) -> str:
    return joined(names) if len(names) <= MOST_NAMED else several(len(names), "recording")
