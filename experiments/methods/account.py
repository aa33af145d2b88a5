"""All the statements about one run: its software, inputs, corrections, steps and segments."""

from __future__ import annotations

import platform
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import PurePath

from sigloom.experiments.methods.naming import input_noun
from sigloom.experiments.methods.phrases import citations
from sigloom.experiments.methods.statements import MOST_LISTED, Statement, joined, seconds, several, statement
from sigloom.experiments.methods.steps import Findings, Steps
from sigloom.experiments.run.markup import Markup
from sigloom.experiments.run.offsets.moved import offset_of
from sigloom.experiments.run.offsets.offset import AUTO, CLOCK, GIVEN, PPM, Offset
from sigloom.experiments.run.segments import Segment
from sigloom.experiments.run.versions import versions
from sigloom.runtime.contract.correcting import Correcting
from sigloom.runtime.contract.corrections import Correction
from sigloom.runtime.contract.registry import shipped_graphs
from sigloom.runtime.data.quantities import hertz
from sigloom.runtime.data.values import Sampled, Value
from sigloom.runtime.execution.excluding import Exclusion
from sigloom.runtime.language.circuit import EXAMPLE
from sigloom.runtime.language.document import plain
from sigloom.runtime.planning.planner import Planner
from sigloom.runtime.planning.program import Node

#: How the packages write their own names.
PACKAGE_NAMES = {"numpy": "NumPy", "scipy": "SciPy", "numba": "Numba"}
OFFSET_SOURCES = {
    GIVEN: "a stated offset",
    CLOCK: "the files' start times",
    AUTO: "an offset estimated by cross-correlating the signals",
}


def account(
    planner: Planner, inputs: Mapping[str, Value], findings: Findings, markup: Markup, seed: int
) -> list[Statement]:
    """Call it after the run. An input, like a block, is mentioned only if an output depends on it."""
    steps = Steps(planner)
    order = [*planner.circuit.spec.inputs, *inputs]
    used = {name: inputs[name] for name in sorted(inputs, key=order.index) if name in steps.used_inputs}
    is_seeded = any(node.seed for node in (planner.nodes.values() if planner.simulated else steps.nodes))
    return [
        _software(planner),
        *_simulation(planner),
        *_inputs(used),
        *_offsets(used),
        *_range(used),
        *_exclusions(markup.excluded, used),
        *steps.statements(findings),
        *_corrections(markup.corrections, planner.nodes.values(), findings),
        *_segments(markup.segments),
        *[statement("the seed", "random numbers were drawn with the seed {seed}", seed=seed)] * is_seeded,
        statement("the defaults", "settings not stated here were the software's defaults"),
    ]


def _software(planner: Planner) -> Statement:
    spec, packages = planner.circuit.spec, dict(versions())
    own = packages.pop("sigloom")
    others = {
        "Python": platform.python_version(),
        **{PACKAGE_NAMES.get(name, name): packages[name] for name in packages},
    }
    sources = citations(spec.source)
    # A shipped graph may have been edited, so the paragraph claims only to have started from it.
    is_shipped = spec.name in shipped_graphs()
    return statement(
        "the software",
        "signals were processed with sigloom {version} ({libraries}), in a pipeline based on the graph {graph}"
        + " (after {sources})" * bool(sources),
        version=own,
        libraries=", ".join(f"{name} {version}" for name, version in others.items()),
        graph=f"“{spec.name if is_shipped else PurePath(spec.name).name}”",
        sources="; ".join(sources),
    )


def _simulation(planner: Planner) -> Iterator[Statement]:
    example = planner.circuit.parts.get(EXAMPLE)
    if planner.simulated and example:
        # The example's own blocks are not described, but whatever was set on them is.
        params = {name: each.value for name, each in example.graph.params.items()} if example.graph else {}
        inner = {target: value for edits in example.entry.inner for target, value in edits.set.items()}
        texts = {name: plain(value) for name, value in {**params, **example.params, **inner}.items()}
        settings = ", ".join(f"{name.replace('_', ' ')} = {text}" for name, text in texts.items() if text != "")
        text = "the inputs were simulated with “{example}”" + " ({settings})" * bool(settings)
        yield statement("the simulation", text, example=example.use, settings=settings)
    elif planner.is_made_up:
        yield statement("the simulation", f"the data were {'' if planner.simulated else 'partly '}simulated")


def _inputs(inputs: Mapping[str, Value]) -> Iterator[Statement]:
    first = _first_signal(inputs)
    for name, value in inputs.items():
        noun, channels = input_noun(name, value.type.kind), value.type.channels
        if not isinstance(value, Sampled):
            yield statement(f"the input {name}", "the pipeline was given the {noun}", noun=noun)
            continue
        is_named = (
            channels != tuple(str(number + 1) for number in range(len(channels))) and len(channels) <= MOST_LISTED
        )
        listed = (
            f"channel{'s' * (len(channels) > 1)} {joined(channels)}" if is_named else several(len(channels), "channel")
        )
        text = "the {noun} comprised {channels}, sampled at {rate}"
        # Inputs at other rates are cut up to a sample apart.
        if first and value.is_range and _differ(value, first):
            text += ", and was taken from {start} to {end}"
        yield statement(f"the input {name}", text, noun=noun, channels=listed, rate=hertz(value.rate), **_times(value))


def _first_signal(inputs: Mapping[str, Value]) -> Sampled | None:
    return next((value for value in inputs.values() if isinstance(value, Sampled)), None)


def _differ(one: Sampled, other: Sampled) -> bool:
    slack = float(2 / min(one.rate, other.rate))
    return abs(one.start - other.start) > slack or abs(one.duration - other.duration) > slack


def _offsets(inputs: Mapping[str, Value]) -> Iterator[Statement]:
    alike: dict[str, tuple[Offset, list[str]]] = {}
    for name, value in inputs.items():
        if offset := offset_of(value):
            alike.setdefault(repr(offset), (offset, []))[1].append(name)
    for offset, names in alike.values():
        yield statement(
            f"the offset of {names[0]}",
            "{inputs} came from a separate recording, which was aligned with the first by {source}: "
            "it was taken to start at {start} in the first one's time"
            + ", and a clock drift of {drift} was corrected" * bool(offset.drift)
            + ", although the signals did not clearly bear this out" * (not offset.is_sure)
            + " (such an estimate absorbs any usual delay between the signals)" * (offset.source == AUTO),
            inputs=joined(f"the {input_noun(name, inputs[name].type.kind)}" for name in names),
            source=OFFSET_SOURCES[offset.source],
            start=seconds(offset.seconds),
            drift=f"{offset.drift / PPM:.6g} ppm",
        )


def _range(inputs: Mapping[str, Value]) -> Iterator[Statement]:
    first = _first_signal(inputs)
    if first and first.is_range:
        yield statement("the range", "the analysis was limited to the time from {start} to {end}", **_times(first))
    elif first:
        yield statement(
            "the range", "the analysis covered {duration}", duration=seconds(round(first.duration, 1) or first.duration)
        )


def _times(value: Sampled) -> dict[str, str]:
    return {"start": seconds(value.start), "end": seconds(value.start + value.duration)}


def _exclusions(excluded: Mapping[str, Sequence[Exclusion]], inputs: Mapping[str, Value]) -> Iterator[Statement]:
    """Counts only what lies within the run, and time that two spans share only once."""
    alike: dict[tuple[int, float, str], list[str]] = {}
    for name, value in inputs.items():
        start, end = (value.start, value.start + value.duration) if isinstance(value, Sampled) else (0, float("inf"))
        spans = [each for each in excluded.get(name, ()) if each.start < end and each.end > start]
        total, reached = 0.0, start
        for each in sorted(spans, key=lambda each: each.start):
            total += max(0, min(each.end, end) - max(each.start, reached))
            reached = max(reached, each.end)
        if spans:
            only = "some channels of " * any(each.channel and len(value.type.channels) > 1 for each in spans)
            key = (len(spans), round(total, 1) or total, only)
            alike.setdefault(key, []).append(f"the {input_noun(name, value.type.kind)}")
    for number, ((count, total, only), nouns) in enumerate(alike.items()):
        yield statement(
            f"the exclusions {number}",
            "{spans}, {total} in all, had been excluded by hand from {inputs} before processing",
            spans=several(count, "span"),
            total=seconds(total),
            inputs=only + joined(nouns),
        )


def _corrections(
    corrections: Mapping[str, Sequence[Correction]], nodes: Collection[Node], findings: Findings
) -> Iterator[Statement]:
    """A correcting block reports each row that it removes."""
    for output, own in corrections.items():
        removers = (each for each in nodes if isinstance(each.block, Correcting) and {*each.block.corrections} & {*own})
        removed = {row for node in removers for rows in findings.get(node.key, {}).values() for row in rows}
        counts = {"addition": sum(each.is_due and each.action == "add" for each in own), "removal": len(removed)}
        if any(counts.values()):
            yield statement(
                f"the corrections of {output}",
                "the output “{output}” was corrected by hand at its detection, with {changes}",
                output=output,
                changes=joined(several(count, noun) for noun, count in counts.items() if count),
            )


def _segments(segments: Sequence[Segment] | None) -> Iterator[Statement]:
    if labels := list(dict.fromkeys(segment.label for segment in segments or ())):
        named = joined(f"“{label}”" for label in labels) if len(labels) <= MOST_LISTED else f"{len(labels):,} labels"
        yield statement("the segments", "results were grouped by the segments of the recording, {labels}", labels=named)
