"""Finding lost samples from a device's sample counter."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from sigloom.formats.contents import Run
from sigloom.runtime.chunks import Samples
from sigloom.runtime.errors import InputError


def runs_from_counter(blocks: Iterable[Samples], warnings: list[str]) -> list[Run]:
    """Runs of samples, from a counter that steps by one and wraps at a power of two."""
    rows, highest, before = 0, 0, None
    jumps: list[tuple[int, int]] = []
    for block in filter(len, blocks):
        if not np.all((block >= 0) & (block <= 2**32)):
            raise InputError("Its sample counter holds a value that is no count. Export it again.")
        counts = block.astype(np.int64)
        steps = np.diff(counts, prepend=counts[0] - 1 if before is None else before)
        highest = max(highest, int(counts.max()))
        odd = np.flatnonzero((steps % (1 << highest.bit_length()) > 1) & (steps != 1))
        jumps += zip((rows + odd).tolist(), steps[odd].tolist(), strict=True)
        rows, before = rows + len(counts), counts[-1]
    if not jumps:
        return [Run(0, rows)]
    if len(jumps) > rows / 2:
        warnings.append("The sample counter doesn't step by one, so it can't show whether samples were lost.")
        return [Run(0, rows)]
    runs, first, lost = [], 0, 0
    for row, step in jumps:
        runs.append(Run(first + lost, row - first))
        first, lost = row, lost + (step - 1) % (1 << highest.bit_length())
    warnings.append(
        f"The sample counter skips {len(jumps)} time(s): at least {lost} sample(s) were lost. Those are gaps."
    )
    return [*runs, Run(first + lost, rows - first)]
