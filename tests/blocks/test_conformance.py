"""A case in cases/ is a block's name, its parameters and, where the stock ones won't do, a maker of inputs."""

import runpy
from pathlib import Path

import pytest

from sigloom.runtime.contract.block import Inputs
from sigloom.runtime.contract.conformance import stock_inputs
from sigloom.runtime.contract.registry import registered_blocks
from sigloom.runtime.execution.harness import check_block

CASES = [
    case
    for path in sorted(Path(__file__).with_name("cases").glob("*.py"))
    for case in runpy.run_path(str(path))["CASES"]
]


def test_every_shipped_block_has_a_case():
    shipped = {name for name, block in registered_blocks().items() if block.__module__.startswith("sigloom.")}
    assert shipped == {case[0] for case in CASES}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join(map(str, [case[0], *case[1].values()])))
def test_block_conforms(case):
    name, params, *make_inputs = case
    check_block(registered_blocks()[name](**params), make_inputs[0]() if make_inputs else None)


@pytest.mark.slow
def test_every_block_keeps_the_time_of_a_range():
    for name, params, *make_inputs in CASES:
        block = registered_blocks()[name](**params)
        values = stock_inputs(block, make_inputs[0]() if make_inputs else {})
        types = {port: [value.type.later(1000)] for port, value in values.items()}
        if types and (main := next(iter(types.values()))[0]).kind != "constant":
            outputs = block.plan(Inputs(types, main)).outputs
            assert {(wire.start, wire.skipped) for wire in outputs if wire.kind != "constant"} <= {(1000, 1000)}, name


@pytest.mark.parametrize("name", sorted({case[0] for case in CASES}))
def test_block_and_parameters_are_described(name):
    block = registered_blocks()[name]
    assert block.summary().endswith(".")
    assert [key for key, field in block.model_fields.items() if not field.description] == []
