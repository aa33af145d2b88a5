"""Choosing a diagram's layout: its direction, its spacing, and how narrow its boxes are."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from sigloom.diagrams.schematic.annotating import annotate
from sigloom.diagrams.schematic.column import in_a_column
from sigloom.diagrams.schematic.geometry import Rect
from sigloom.diagrams.schematic.labels import Labels
from sigloom.diagrams.schematic.layout import Layout
from sigloom.diagrams.schematic.model import Diagram
from sigloom.diagrams.schematic.placement import place
from sigloom.diagrams.schematic.routing import Effort, route
from sigloom.diagrams.schematic.sizes import Sizes, sizes_of

#: The largest diagram that is laid out in lanes. These are practical limits, past which placing takes too long.
MOST_BOXES, MOST_WIRES = 150, 300
#: How many states the router may visit for one way to lay a diagram out, and for all ways. That takes a few seconds.
#: Once a way has worked, others are only tried until the first of these numbers is reached.
MOST_STATES, MOST_STATES_IN_ALL = 150_000, 300_000
#: The extra spacings between boxes, in grid cells, that are tried in turn until every arrow and label fits.
ROOM = (0, 1, 2, 4)
#: How far a wire may run outside the area of all the boxes and frames, in grid cells.
SURROUND = 6
#: The characters in a line of a box's heading, for the boxes that are tried if the page's width is limited.
COLUMNS = (20, 15, 11)
#: The characters in a line of a frame's heading when signals flow down, which keeps it beside the wires that enter.
TURNED_FRAME_COLUMNS = 14
# The costs by which layouts are compared, each as a length of wire. They are empirical, and only affect the look.
HEIGHT = 2  # for each grid cell of the picture's height
CROOKED = 45  # for each arrow of the main path that doesn't run straight with the flow
NARROW = 4  # for each character that a box's lines lose


@dataclass(frozen=True)
class Arrangement:
    labels: Labels
    layout: Layout
    is_column: bool = False


def arrange(diagram: Diagram, labels: Labels, page_width: float = math.inf) -> Arrangement:
    """The best layout that is no wider than `page_width`, in grid cells.

    A diagram that is too large or too tangled for lanes is set in one column, which may be wider than the page.
    """
    ways = list(_ways(diagram, labels, page_width))
    is_small = len(diagram.boxes) <= MOST_BOXES and len(diagram.wires) <= MOST_WIRES
    found: list[Arrangement] = []
    tried: list[Sizes] = []
    spent = 0
    for own, turned in ways if is_small else ():
        left = (MOST_STATES if found else MOST_STATES_IN_ALL) - spent
        if left > 0 and (sizes := sizes_of(diagram, own, turned)) not in tried:
            effort = Effort(min(left, MOST_STATES))
            if layout := _in_lanes(diagram, sizes, page_width, effort):
                found.append(Arrangement(own, layout.turned() if turned else layout))
            tried.append(sizes)
            spent += effort.spent
    if found:
        return min(found, key=lambda arrangement: _cost(diagram, arrangement))
    narrow = replace(ways[-1][0], frame_columns=TURNED_FRAME_COLUMNS)
    return Arrangement(narrow, in_a_column(diagram, sizes_of(diagram, narrow, turned=True)).turned(), True)


def _cost(diagram: Diagram, arrangement: Arrangement) -> float:
    layout, across = arrangement.layout, 0 if arrangement.layout.flows_down else 1
    main = [route for arrow, route in zip(diagram.wires, layout.routes, strict=True) if arrow.is_main]
    crooked = sum(len({corner[across] for corner in route.corners}) > 1 for route in main)
    looks = HEIGHT * layout.bounds.height + CROOKED * crooked - NARROW * arrangement.labels.columns
    return looks + sum(route.cost for route in layout.routes)


def _ways(diagram: Diagram, labels: Labels, page_width: float) -> Iterator[tuple[Labels, bool]]:
    """Each way to try: its labels, and whether it flows down."""
    is_limited = page_width < math.inf
    directions = [diagram.direction] if diagram.direction else ["down", "right"] if is_limited else ["right"]
    for columns in COLUMNS if is_limited else (labels.columns,):
        for direction in directions:
            frame_columns = TURNED_FRAME_COLUMNS if direction == "down" else labels.frame_columns
            yield replace(labels, columns=columns, frame_columns=frame_columns), direction == "down"


def _in_lanes(diagram: Diagram, sizes: Sizes, page_width: float, effort: Effort) -> Layout | None:
    """Lays the diagram out at the tightest spacing at which nothing overlaps. Returns None if no spacing works."""
    for room in ROOM:
        # Wires that have to pass the boxes need some of the page's width too.
        placed = place(diagram, sizes, room, page_width - 2 * room - (4 if sizes.turned else 2))
        filled = Rect.holding([*placed.inside.values(), *placed.headings.values()]).on_grid()
        spare = page_width - (filled.height if sizes.turned else filled.width)
        if spare < 0:
            return None
        before, after = math.floor(min(spare / 2, SURROUND)), math.floor(min((spare + 1) / 2, spare, SURROUND))
        page = filled.grown(SURROUND)
        if page_width < math.inf and sizes.turned:
            page = page._replace(top=filled.top - before, bottom=filled.bottom + after)
        elif page_width < math.inf:
            page = page._replace(left=filled.left - before, right=filled.right + after)
        if (routes := route(diagram, placed, page, room, effort)) is not None:
            layout = Layout(placed.inside, placed.headings, routes)
            # A label may be wider than the wires' surround, and takes what the page can spare.
            if annotate(diagram, sizes, layout, page.grown(spare / 2 - before if spare < math.inf else math.inf)):
                return layout
        if effort.is_spent:
            break
    return None
