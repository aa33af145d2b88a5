"""The choices that change how a diagram looks."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

from sigloom.diagrams.schematic.themes import THEMES
from sigloom.runtime.data.errors import InputError, listing, suggestion
from sigloom.runtime.data.quantities import Quantity
from sigloom.runtime.language.model import DIRECTIONS

POINTS_PER_INCH = 72
POINTS_PER_MM = POINTS_PER_INCH / Fraction("25.4")
#: The narrowest and the widest picture, in millimetres. The first holds one box, and the second is a large poster.
NARROWEST, WIDEST = 40, 2000


class Width(Quantity):
    """The width of a picture on paper."""

    example = "89 mm"
    scales: ClassVar[dict[str, Fraction | int]] = {
        "mm": POINTS_PER_MM,
        "cm": 10 * POINTS_PER_MM,
        "in": POINTS_PER_INCH,
        "pt": 1,
    }


def width_in_points(text: str) -> float:
    try:
        width = Width(str(text))
    except ValueError as error:
        raise InputError(f"The width: {error}") from None
    points = width.number * width.scales[width.unit]
    if not NARROWEST <= points / POINTS_PER_MM <= WIDEST:
        raise InputError(f"A width lies between {NARROWEST} mm and {WIDEST} mm, and {width} doesn't.")
    return float(points)


@dataclass(frozen=True)
class Look:
    """Where `depth`, `direction` or `params` is not given, the graph's own `diagram` decides."""

    #: How many levels of sub-graphs are opened.
    depth: int | None = None
    theme: str = "colour"
    titled: bool = True
    #: The width to fit, in points.
    width: float | None = None
    direction: str = ""
    #: The names of the parameters to show, or the one word "all" or "none".
    params: tuple[str, ...] = ()
    #: Whether wires show the names of their ports.
    ports: bool = False
    #: Whether gains, multipliers, delays and converters have their usual symbols.
    symbols: bool = True
    #: Whether to draw what the graph's `diagram` hides.
    show_hidden: bool = False
    wire_types: bool = False
    #: The inputs' rate, from which the wires' types are worked out. Without it, the graph's example gives it.
    rate: Fraction | None = None
    #: Whether the analog and the digital parts are boxed.
    domains: bool = False

    def __post_init__(self) -> None:
        if self.theme not in THEMES:
            raise InputError(f"There is no theme {self.theme!r}. {suggestion(str(self.theme), THEMES)}")
        if self.direction not in ("", *DIRECTIONS):
            raise InputError(f"The direction is {listing(DIRECTIONS, 'or')}, not {self.direction!r}.")
