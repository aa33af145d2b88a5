"""Routes arrows as right-angled lines on the grid.

No arrow passes through a box, and arrows from different outputs meet only to cross.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

from sigloom.diagrams.schematic.geometry import Cell, Rect
from sigloom.diagrams.schematic.layout import Route
from sigloom.diagrams.schematic.level import Item
from sigloom.diagrams.schematic.model import ROUND, Arrow, Diagram, Net
from sigloom.diagrams.schematic.symbols import POINTED

RIGHT, LEFT, DOWN, UP = DIRECTIONS = ((1, 0), (-1, 0), (0, 1), (0, -1))
#: Bit flags for the two axes along which a wire can pass through a grid cell.
HORIZONTAL, VERTICAL = 1, 2

# The penalties that the router adds to a wire's length, in grid cells. They are empirical, and only affect the look.
BEND = 5
CROSSING = 9
CRAMPED = 4  # for each step along the side of a box, and doubled for a bend or a junction beside a box
BESIDE_WIRE = 1.5  # for each step close beside another line
FOREIGN_FRAME = 3  # for each step inside a frame that holds neither end of the wire, or outside one that holds both
ALONG_FRAME = 20  # for each step on a frame's edge
FEEDBACK_ABOVE = 4  # for each horizontal step of feedback above the lower of its two boxes
TOP_OR_BOTTOM = 5  # for using a box's top or bottom
WRONG_SIDE = 40  # for entering a box on the side of its outputs, or the reverse
OFF_CENTRE = 1.2  # for each grid cell between a wire's end and the middle of the box's side
FURTHEST_OFF_CENTRE = 3  # grid cells, past which a wire pays no more, so that it meets a long side head-on

#: How far a wire keeps from a heading, in grid cells.
CLEAR_OF_TEXT = 0.35
#: Weighted A*: overrating the distance left by this factor spares most of the search, and seldom changes the route.
HEURISTIC_WEIGHT = 1.3
#: A new branch may start at this many cells of its net, those nearest to its goal.
NEAREST_CELLS = 60
#: With fewer states visited than this, other orders of the arrows are tried for a neater result.
QUICK = 30_000
#: A state of the A* search: a grid cell, and the direction in which the route is heading there.
State = tuple[Cell, Cell]


@dataclass
class Effort:
    """Limits the searches by the states that they visit. A limit in seconds would give each machine its own picture."""

    most: int
    spent: int = 0

    @property
    def is_spent(self) -> bool:
        return self.spent >= self.most


def route(diagram: Diagram, placed: Item, page: Rect, room: int, effort: Effort) -> list[Route] | None:
    """Finds a route for each arrow. Returns None if some arrow has no free path within `page`.

    Each arrow takes the best route that the earlier ones leave, so several orders are tried. The main path goes first
    in all of them, and straight arrows go before bent ones.
    """
    arrows, rects = diagram.wires, placed.inside
    ends = [(rects[arrow.tail], rects[arrow.head]) for arrow in arrows]
    spans = [(head.x - tail.x, head.y - tail.y) for tail, head in ends]
    ranks = [(not arrow.is_main, bool(down) or arrow.returns) for arrow, (_, down) in zip(arrows, spans, strict=True)]
    orders = [
        [(not arrow.carries, abs(across) + abs(down)) for arrow, (across, down) in zip(arrows, spans, strict=True)],
        [(not arrow.sign, -abs(down)) for arrow, (_, down) in zip(arrows, spans, strict=True)],
        [(not arrow.sign, abs(down)) for arrow, (_, down) in zip(arrows, spans, strict=True)],
    ]
    complete = []
    for order in dict.fromkeys(tuple(sorted(range(len(arrows)), key=lambda n: (ranks[n], by[n]))) for by in orders):
        board, routes = _Board(diagram, placed, page, room, effort), {}
        for number in order:
            if not (found := board.add(arrows[number])):
                break
            routes[number] = found
        else:
            complete.append([routes[number] for number in sorted(routes)])
        if effort.is_spent or (complete and effort.spent > QUICK):
            break
    return min(complete, key=lambda routes: sum(each.cost for each in routes), default=None)


def _axis(direction: Cell) -> int:
    return HORIZONTAL if direction[0] else VERTICAL


class _Board:
    """The grid, with the obstacles on it and the routes that have been laid so far."""

    def __init__(self, diagram: Diagram, placed: Item, page: Rect, room: int, effort: Effort) -> None:
        #: The sideways distances from a wire, in grid cells, at which another wire pays for running beside it.
        self._beside = [side * step for step in range(1, room + 2) for side in (-1, 1)]
        self._diagram, self._effort = diagram, effort
        rects = self._rects = placed.inside
        headings = [heading.grown(CLEAR_OF_TEXT) for heading in placed.headings.values()]
        walls = [*(rects[key] for key in diagram.boxes), *headings, *page.grown(1).sides()]
        self._blocked = {cell for wall in walls for cell in wall.cells()}
        self._cramped = {cell for key in diagram.boxes for cell in rects[key].grown(1).cells()}
        self._frames: dict[Cell, set[str]] = defaultdict(set)
        #: The penalty for entering a grid cell, by cell and axis of travel.
        self._tolls: dict[tuple[Cell, int], float] = defaultdict(float)
        for key in diagram.frames:
            for cell in rects[key].cells():
                self._frames[cell].add(key)
            for side in rects[key].sides():
                self._charge(side.cells(), HORIZONTAL if side.width else VERTICAL, ALONG_FRAME)
        #: The axes along which routes pass through each cell.
        self._used: dict[Cell, int] = {}
        #: The cells where two routes cross or meet.
        self._crossed: set[Cell] = set()
        #: For each output that already has a route, the grid cells at which another route can branch off.
        self._trunks: dict[Net, list[Cell]] = {}

    def _charge(self, cells: Iterable[Cell], axis: int, toll: float) -> None:
        for x, y in cells:
            self._tolls[(x, y), axis] += toll
            for step in self._beside:
                self._tolls[(x, y + step) if axis == HORIZONTAL else (x + step, y), axis] += BESIDE_WIRE

    def add(self, arrow: Arrow) -> Route | None:
        branches = arrow.net in self._trunks
        cells, cost = self._search(arrow, self._starts(arrow))
        if not cells:
            return None
        self._crossed.update(cell for cell in cells if cell in self._used)
        for a, b in pairwise(cells):
            axis = HORIZONTAL if a[1] == b[1] else VERTICAL
            self._used |= {cell: self._used.get(cell, 0) | axis for cell in (a, b)}
            self._charge([b], axis, 0)
        self._trunks.setdefault(arrow.net, []).extend(cells[1:-2])
        bends = [b for a, b, c in zip(cells, cells[1:], cells[2:], strict=False) if a[0] != c[0] and a[1] != c[1]]
        return Route([cells[0], *bends, cells[-1]], branches, cost)

    def _starts(self, arrow: Arrow) -> dict[State, float]:
        if arrow.net not in self._trunks:
            return {(cell, direction): cost for cell, direction, cost in self._ports(arrow.tail, leaving=True)}
        goal = self._rects[arrow.head]
        free = (cell for cell in self._trunks[arrow.net] if cell not in self._crossed)
        nearest = heapq.nsmallest(NEAREST_CELLS, free, key=lambda cell: _distance(cell[0], cell[1], goal))
        costs = {cell: self._junction_cost(cell) for cell in nearest}
        return {(cell, direction): cost for cell, cost in costs.items() for direction in DIRECTIONS}

    def _junction_cost(self, cell: Cell) -> float:
        """The penalty for branching at `cell`. A junction next to a box or a crossing is hard to make out."""
        x, y = cell
        is_crowded = cell in self._cramped or any((x + dx, y + dy) in self._crossed for dx, dy in DIRECTIONS)
        return 2.0 * CRAMPED if is_crowded else 0.0

    def _ports(self, key: str, leaving: bool) -> Iterator[tuple[Cell, Cell, float]]:
        """Each free cell on a box's edge, the direction out of the box there, and the cost of using it."""
        rect, box = self._rects[key], self._diagram.boxes[key]
        proper = RIGHT if leaving != self._diagram.runs_backwards(key) else LEFT
        is_circle = box.shape in ROUND and rect.width == rect.height
        has_one_way = box.is_terminal or box.shape in POINTED
        must_centre = is_circle or (has_one_way and (leaving or len(self._diagram.entering(key)) == 1))
        for direction, side in zip((LEFT, RIGHT, UP, DOWN), rect.sides(), strict=True):
            if direction == proper:
                cost = 0
            elif direction in (UP, DOWN):
                cost = 4 * TOP_OR_BOTTOM if has_one_way else TOP_OR_BOTTOM
            else:
                cost = WRONG_SIDE
            for cell in list(side.cells())[1:-1]:
                offset = abs(cell[0] - side.x) + abs(cell[1] - side.y)
                if cell not in self._used:
                    aside = WRONG_SIDE * offset if must_centre else OFF_CENTRE * min(offset, FURTHEST_OFF_CENTRE)
                    yield cell, direction, cost + aside

    def _search(self, arrow: Arrow, starts: Mapping[State, float]) -> tuple[list[Cell], float]:
        """Finds a route to the arrow's head by A*, and returns its grid cells (none if it fails) and its cost."""
        ends = {
            (cell, (-direction[0], -direction[1])): cost
            for cell, direction, cost in self._ports(arrow.head, leaving=False)
        }
        goal = self._rects[arrow.head]
        least = min(ends.values(), default=0)
        own_frames = {*self._diagram.around(arrow.tail), *self._diagram.around(arrow.head)}
        home = next(
            (frame for frame in self._diagram.around(arrow.tail) if frame in self._diagram.around(arrow.head)), None
        )
        floor = max(self._rects[arrow.tail].y, self._rects[arrow.head].y) if arrow.returns else float("-inf")
        came_from: dict[State, State | None] = {}
        waiting: list[tuple[float, float, State, State | None]] = [
            (cost + _distance(*at[0], goal), cost, at, None) for at, cost in starts.items()
        ]
        heapq.heapify(waiting)
        while waiting and ends and not self._effort.is_spent:
            _, cost, state, previous = heapq.heappop(waiting)
            if state in came_from:
                continue
            came_from[state] = previous
            self._effort.spent += 1
            if previous and state in ends:
                return _path_to(state, came_from), cost
            here, heading = state
            # A route can't turn in its first cell, nor where it crosses another.
            for direction in DIRECTIONS if previous and here not in self._used else (heading,):
                x, y = cell = here[0] + direction[0], here[1] + direction[1]
                axis, used = _axis(direction), self._used.get(cell, 0)
                if (cell, direction) in came_from or used & axis or direction == (-heading[0], -heading[1]):
                    continue
                if cell in self._blocked and (cell, direction) not in ends:
                    continue
                step = 1 + ends.get((cell, direction), 0) + self._tolls.get((cell, axis), 0)
                if used:
                    step += CROSSING
                if cell in self._cramped and here in self._cramped and cell not in self._blocked:
                    step += CRAMPED
                if axis == HORIZONTAL and y < floor:
                    step += FEEDBACK_ABOVE
                if direction != heading:
                    step += BEND + 2 * CRAMPED if here in self._cramped else BEND
                frames = self._frames.get(cell, set())
                if not frames <= own_frames or (home and home not in frames):
                    step += FOREIGN_FRAME
                ahead = _distance(x, y, goal) + (0 if cell in self._blocked else least)
                heapq.heappush(waiting, (cost + step + ahead, cost + step, (cell, direction), state))
        return [], 0


def _distance(x: int, y: int, goal: Rect) -> float:
    """The estimate of a route's cost from a cell to a box. If the box is not straight ahead, that takes a bend."""
    across, down = max(goal.left - x, 0, x - goal.right), max(goal.top - y, 0, y - goal.bottom)
    return HEURISTIC_WEIGHT * (across + down) + (BEND if across and down else 0)


def _path_to(end: State, came_from: Mapping[State, State | None]) -> list[Cell]:
    states = [end]
    while previous := came_from[states[-1]]:
        states.append(previous)
    return [cell for cell, _ in reversed(states)]
