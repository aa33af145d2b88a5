from collections.abc import Sequence

from sigloom.runtime.contract.block import Context, Port
from sigloom.runtime.contract.elementwise import Elementwise
from sigloom.runtime.contract.linear import Linear, Transfer, Transfers
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Samples


@register("summer")
class Summer(Elementwise, Linear):
    """Adds the signals on `plus`, and subtracts those on `minus`, in the first one's unit."""

    inputs = (
        Port("plus", many=True, same_unit=True, sign="+"),
        Port("minus", optional=True, many=True, same_unit=True, sign="−"),
    )
    handles_gaps = True  # NaN passes through the arithmetic

    def transfer_function(self, context: Context) -> Transfers:
        return {"plus": Transfer(1), "minus": Transfer(-1)}

    @staticmethod
    def formula(plus: Sequence[Samples], minus: Sequence[Samples] | None) -> Samples:
        total = plus[0]
        for number in range(1, len(plus)):
            total = total + plus[number]
        if minus is not None:
            for term in minus:
                total = total - term
        return total
