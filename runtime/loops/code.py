"""The source of one function that runs several blocks, sample by sample.

Nothing that a user wrote goes into it: every name is a letter and a number, and every value is an argument.
"""

from __future__ import annotations

from dataclasses import dataclass

#: A signal that comes round a loop any larger has diverged. Its square is still far from overflow.
LARGEST = 1e100


@dataclass(frozen=True)
class Operand:
    """An output of one of the steps or, with no `step`, one of the function's inputs."""

    step: int | None
    number: int
    #: The index in `scales` of the factor that converts this operand's unit, or None if there is no conversion.
    scale: int | None = None


#: What a port gets: nothing, one wire, or several.
Argument = Operand | tuple[Operand, ...] | None


@dataclass(frozen=True)
class StepShape:
    """How a `Step` block is called."""

    arguments: tuple[Argument, ...]
    outputs: int
    feeds_through: bool
    has_update: bool
    #: The numbers of the block's input ports that receive feedback from its loop.
    closes: tuple[int, ...] = ()


@dataclass(frozen=True)
class FormulaShape:
    """How the formula of an `Elementwise` block is called."""

    #: The formula's arguments, in order. An integer is an index into the block's constants.
    arguments: tuple[Argument | int, ...]
    #: The source text of the result where an input is missing, or None if the formula handles gaps itself.
    in_a_gap: str | None
    outputs: int = 1


@dataclass(frozen=True)
class Shape:
    """Everything that the generated code depends on. Each step follows the steps whose current output it needs."""

    steps: tuple[StepShape | FormulaShape, ...]
    inputs: int
    #: The outputs that are stored, and whether each is a frame.
    kept: tuple[tuple[Operand, bool], ...]

    @property
    def has_feedback(self) -> bool:
        return any(isinstance(step, StepShape) and step.closes for step in self.steps)


def source_of(shape: Shape) -> str:
    """Generates the source of `run(s0, k0, s1, k1, …, scales, x0, x1, …, y0, y1, …)`.

    `run` returns -1, or the index of the sample at which the loop diverged.
    s is a step's memory and k its constants. x is an input, and y an output to fill.
    """
    outputs, checks, updates = [], [], []
    for number, step in enumerate(shape.steps):
        if isinstance(step, FormulaShape):
            outputs.append(f"v{number} = {_formula_call(shape, number, step)}")
            continue
        state, given = [f"m{number}", f"k{number}"], [_code(shape, each) for each in step.arguments]
        outputs.append(f"v{number} = output{number}({', '.join(state + given if step.feeds_through else state)})")
        for port in step.closes:
            # A NaN that is fed back would circulate for ever, so it is replaced by 0.
            name = f"c{number}_{port}"
            checks += [f"{name} = {given[port]}", f"if abs({name}) > {LARGEST}:", "    return n"]
            given[port] = f"{name} if {name} == {name} else 0.0"
        if step.has_update:  # even a call that does nothing takes long to compile
            updates.append(f"update{number}({', '.join(state + given)})")
    stores = []
    for number, (operand, is_frame) in enumerate(shape.kept):
        frame = [f"for j in range(y{number}.shape[1]):", f"    y{number}[n, j] = {_code(shape, operand)}[j]"]
        stores += frame if is_frame else [f"y{number}[n] = {_code(shape, operand)}"]
    reads = [f"a{number} = x{number}[n]" for number in range(shape.inputs)]
    names = [f"s{number}, k{number}" for number in range(len(shape.steps))] + ["scales"]
    names += [f"x{number}" for number in range(shape.inputs)] + [f"y{number}" for number in range(len(shape.kept))]
    lines = [f"m{number} = unowned(s{number})" for number in range(len(shape.steps))] + ["for n in range(len(x0)):"]
    lines += [f"    {line}" for line in reads + outputs + stores + checks + updates] + ["return -1"]
    return f"def run({', '.join(names)}):\n" + "".join(f"    {line}\n" for line in lines)


def _code(shape: Shape, argument: Argument) -> str:
    if argument is None:
        return "None"
    if isinstance(argument, tuple):
        return f"({', '.join(_code(shape, operand) for operand in argument)},)"
    if argument.step is None:
        return f"a{argument.number}"
    name = f"v{argument.step}[{argument.number}]" if shape.steps[argument.step].outputs > 1 else f"v{argument.step}"
    return name if argument.scale is None else f"{name} * scales[{argument.scale}]"


def _formula_call(shape: Shape, number: int, step: FormulaShape) -> str:
    given = [f"k{number}[{each}]" if isinstance(each, int) else _code(shape, each) for each in step.arguments]
    call = f"output{number}({', '.join(given)})"
    if step.in_a_gap is None:
        return call
    wires = [each for each in step.arguments if not isinstance(each, int)]
    samples = [_code(shape, operand) for each in wires for operand in (each if isinstance(each, tuple) else [each])]
    return f"{call} if {' and '.join(f'{sample} == {sample}' for sample in samples)} else {step.in_a_gap}"
