"""Looking for streams on the network."""

from __future__ import annotations

import time
from collections.abc import Collection
from typing import Any

from sigloom.experiments.live.lsl.description import PREFIX, Description, split_stream
from sigloom.experiments.live.lsl.library import pylsl
from sigloom.runtime.data.errors import InputError, listing, suggestion

# Practical limits, in seconds.
#: How long every stream is given to answer. liblsl asks twice a second.
LISTENING = 1.2
#: How long a run waits for a stream that isn't there yet, so that the two programs can be started together.
WAITING = 10.0
#: How long a stream that was found may take to connect.
CONNECTING = 3.0


def described(found: Any) -> Description:
    """A found stream's whole description, which takes a connection to get."""
    return Description.from_xml(pylsl().StreamInlet(found, recover=False).info(CONNECTING).as_xml())


def list_streams(choice: str = PREFIX) -> tuple[list[Description], list[str]]:
    """Every stream, or those of the name after `lsl:`. Also gives warnings."""
    found, name = pylsl().resolve_streams(LISTENING), choice.removeprefix(PREFIX)
    if name and name not in (names := [each.name() for each in found]):
        raise _not_found(choice, names)
    streams, warnings = [], []
    for each in (each for each in found if name in ("", each.name())):
        try:
            streams.append(described(each))
        except (RuntimeError, InputError) as error:
            warnings.append(f"Stream {each.name()!r} on {each.hostname()} gave no usable description: {error}")
    return sorted(streams, key=lambda stream: (stream.name, stream.host)), warnings


def find_streams(choices: Collection[str]) -> dict[str, Description]:
    """The streams that some choices of the form `lsl:STREAM[:CHANNEL]` name, by name."""
    resolver, deadline = pylsl().ContinuousResolver(), time.monotonic() + WAITING
    time.sleep(LISTENING)
    while True:
        found = resolver.results()
        names = [each.name() for each in found]
        chosen = {choice: split_stream(choice, names) for choice in choices}
        if not (absent := [choice for choice, split in chosen.items() if split is None]):
            break
        if time.monotonic() > deadline:
            raise _not_found(absent[0], names)
        time.sleep(0.1)
    wanted = dict.fromkeys(split[0] for split in chosen.values() if split)
    return {name: _only_one(name, [each for each in found if each.name() == name]) for name in wanted}


def _only_one(name: str, found: list[Any]) -> Description:
    answers = []
    for each in found:
        try:
            answers.append(described(each))
        except RuntimeError:  # it may have ended since it was seen
            continue
    if not answers:
        raise InputError(f"Stream {name!r} was found, but doesn't answer. Check its program, and any firewall.")
    if len(answers) > 1:
        hosts = listing(dict.fromkeys(each.host for each in answers))
        raise InputError(f"{len(answers)} streams are called {name!r}, on {hosts}. Stop or rename all but one.")
    return answers[0]


def _not_found(choice: str, names: Collection[str]) -> InputError:
    name = choice.removeprefix(PREFIX).partition(":")[0]
    hint = suggestion(name, sorted(set(names))) if names else "Start the device's program, or 'sigloom replay'."
    return InputError(f"There is no LSL stream {name!r}. {hint}")
