"""One name for a channel across a cohort, though each recording may call it something else."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from sigloom.experiments.batch.members import CHANNEL
from sigloom.experiments.batch.receipts import Output
from sigloom.runtime.data.errors import listing

K = TypeVar("K", bound=Hashable)
#: The input whose channels name a recording's rows, though a flow beside it has as many.
MUSCLES = "emg"


class Channels(NamedTuple):
    #: The input that they come from.
    port: str
    recorded: Sequence[str]
    #: Their names in the sheet's `channel` column, if it has any.
    stated: Sequence[str]
    #: The recording, for messages.
    label: str


def main_channels(outputs: Mapping[str, Output]) -> tuple[str, ...]:
    """The most channels that an output has. Of equals they are the muscles', or else those that most outputs have."""
    uses = Counter(tuple(output["channels"]) for output in outputs.values())
    muscles = {tuple(output["channels"]) for output in outputs.values() if output["port"] == MUSCLES}
    return max(uses, key=lambda channels: (len(channels), channels in muscles, uses[channels]), default=("",))


def common_names(cohort: Mapping[K, Channels]) -> tuple[dict[K, Sequence[str]], list[str]]:
    """Each recording's channels as the results name them, and notes on what had to be assumed."""
    names: dict[K, Sequence[str]] = {}
    unstated: dict[str, list[K]] = defaultdict(list)
    notes = []
    for key, own in cohort.items():
        if len(own.stated) == len(set(own.stated)) == len(own.recorded):
            names[key] = own.stated
            continue
        unstated[own.port].append(key)
        if own.stated:
            notes.append(
                f"The column {CHANNEL!r} is ignored for {own.label}: it needs a name of its own for each of "
                f"{listing(own.recorded)}, and has {listing(own.stated)}."
            )
    for port, keys in unstated.items():
        lists = list(dict.fromkeys(tuple(cohort[key].recorded) for key in keys))
        every = {name for each in lists for name in each}
        places = {(name, place) for each in lists for place, name in enumerate(each)}
        count, fix = len(lists[0]), f"To name them, add a column {CHANNEL!r} to the sheet."
        if any(len(each) == len(every) for each in lists):
            names |= {key: cohort[key].recorded for key in keys}
        elif len(places) == len(every) and all(len(each) == count for each in lists):
            numbered = [port] if count == 1 else [f"{port} {place + 1}" for place in range(count)]
            names |= dict.fromkeys(keys, numbered)
            if count > 1:
                notes.append(f"The channels of {port!r} differ in name, so they are matched by their order. {fix}")
        else:
            names |= {key: cohort[key].recorded for key in keys}
            notes.append(
                f"The channels of {port!r} differ in name, and in number or order, so they keep their own. {fix}"
            )
    return names, notes
