from collections.abc import Sequence
from functools import reduce

import numpy as np

from sigloom.runtime.bases import Pointwise
from sigloom.runtime.block import Context, Port
from sigloom.runtime.chunks import Samples
from sigloom.runtime.registry import register


@register("summer")
class Summer(Pointwise):
    """Adds the signals on `plus`, and subtracts those on `minus`, in the first one's unit."""

    inputs = (
        Port("plus", many=True, same_unit=True, sign="+"),
        Port("minus", optional=True, many=True, same_unit=True, sign="−"),
    )

    def apply(self, context: Context, plus: Sequence[Samples], minus: Sequence[Samples] = ()) -> Samples:
        return reduce(np.subtract, minus, reduce(np.add, plus))
