"""Where each box and frame goes. A frame is arranged by itself, and is then one item of the frame around it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from sigloom.diagrams.schematic.fitting import folded, part_of, squeezed
from sigloom.diagrams.schematic.geometry import Rect
from sigloom.diagrams.schematic.lanes import stacked
from sigloom.diagrams.schematic.level import Item, Level
from sigloom.diagrams.schematic.model import ROUND, SUMMER_SIDES, Diagram
from sigloom.diagrams.schematic.sizes import Sizes
from sigloom.diagrams.schematic.spacing import PADDING, lefts_of, order_of

#: The space between a symbol and the text beside it, in grid cells.
BESIDE_SYMBOL = 0.4
#: A box with more wires than this on one side grows to face them all, so that they needn't bend.
MOST_GATHERED = 4
#: An item's left edge and centre line.
Place = tuple[float, float]


def place(diagram: Diagram, sizes: Sizes, room: int, page_width: float) -> Item:
    """Places every box and frame. `room` is extra space between them. All lengths are in grid cells."""
    return _Placer(diagram, sizes, room).arranged("", page_width)


@dataclass(frozen=True)
class _Placer:
    diagram: Diagram
    sizes: Sizes
    room: int

    def arranged(self, frame: str, page_width: float) -> Item:
        if frame:
            page_width -= 2 * (PADDING + self.room)
        level = self._level(frame, page_width)
        places, whole = self._places(level, page_width)
        if not self.sizes.turned and whole.width > page_width:
            # An inner frame took the room of the inputs or outputs that share its row, so it is folded tighter.
            widest = max(item.outline.width for item in level.items.values())
            level = self._level(frame, widest - (whole.width - page_width))
            places, whole = self._places(level, page_width)
        self._stretch(level, places)
        contents = Item(whole, gates={gate: places[gate][1] for gate in (*level.entries, *level.exits)})
        for key, item in level.items.items():
            contents.inside |= {inner: rect.moved(*places[key]) for inner, rect in item.inside.items()}
            contents.headings |= {inner: rect.moved(*places[key]) for inner, rect in item.headings.items()}
        return self._framed(level, contents, page_width) if frame else contents

    def _level(self, frame: str, inner_width: float) -> Level:
        items = {key: self._box(key) for key, box in self.diagram.boxes.items() if box.parent == frame}
        for key in [key for key, inner in self.diagram.frames.items() if inner.parent == frame]:
            items[key] = self.arranged(key, inner_width)
        return Level(self.diagram, frame, items)

    def _box(self, key: str) -> Item:
        box, (width, height) = self.diagram.boxes[key], self.sizes.boxes[key]
        if box.shape in ("block", "graph"):
            height += 2 * self.room * max(self.diagram.ports(key) - 1, 0)
        return self._captioned(key, Rect(0, -height / 2, width, height / 2))

    def _captioned(self, key: str, rect: Rect) -> Item:
        """A box, with a symbol's text above it. That of a summer leaves the top free for a wire."""
        if key not in self.sizes.headings:
            return Item(rect, {key: rect})
        width, height = self.sizes.headings[key]
        is_entered = self.diagram.boxes[key].shape in ROUND and len(self.diagram.entering(key)) > 1
        left = rect.x + 1 if is_entered else rect.x - width / 2
        heading = Rect(left, -height, left + width, 0).moved(0, rect.top - (0 if is_entered else BESIDE_SYMBOL))
        outline = Rect.holding([rect, heading]).on_grid()
        rect, heading, outline = (each.moved(-outline.left, 0) for each in (rect, heading, outline))
        return Item(outline, {key: rect}, {key: heading})

    def _places(self, level: Level, page_width: float) -> tuple[dict[str, Place], Rect]:
        """Each item's place, and the rectangle that the items fill along with the wires that pass them."""
        order, gap = order_of(level, self.sizes, self.room), 3 + self.room
        rows = [list(level.items)] if self.sizes.turned else folded(level, order, page_width)
        places: dict[str, Place] = {}
        extents: list[Rect] = []
        for row in rows:
            lefts = lefts_of(level, part_of(order, row))
            rects = {key: level.items[key].outline.moved(lefts[key], 0) for key in row}
            ties = [tie for tie in level.ties if tie.tail in rects and tie.head in rects]
            heights, extent = stacked(rects, ties, level.backwards, gap)
            passing = {tie.net for tie in level.ties if (tie.tail in places) != (tie.head in places)}
            across = -min(rect.left for key, rect in rects.items() if level.items[key].inside) if rows[1:] else 0
            down = extents[-1].bottom + gap + 1 + len(passing) - extent.top if extents else 0
            places |= {key: (lefts[key] + across, heights[key] + down) for key in row}
            extents.append(extent.moved(across, down))
        if self.sizes.turned and (closer := squeezed(level, order, places, page_width, gap)) != places:
            return closer, Rect.holding(level.items[key].outline.moved(*at) for key, at in closer.items())
        return places, Rect.holding(extents)

    def _stretch(self, level: Level, places: dict[str, Place]) -> None:
        for key in [key for key in level.items if level.shape(key) in ("block", "graph", *ROUND)]:
            most = SUMMER_SIDES if level.shape(key) in ROUND else MOST_GATHERED
            if self.diagram.ports(key) <= most:
                continue
            left, line = places[key]
            entering = [places[tie.tail][1] + tie.tail_y for tie in level.ties if tie.head == key and not tie.returns]
            leaving = [places[tie.head][1] + tie.head_y for tie in level.ties if tie.tail == key and not tie.returns]
            ends = [y - line for side in (entering, leaving) if len(side) > most for y in side]
            own = level.items[key].inside[key]
            grown = Rect.holding([own, *(Rect(own.left, y - 2, own.right, y + 2) for y in ends)])
            item = self._captioned(key, grown._replace(bottom=grown.bottom + grown.height % 2))
            others = (level.items[other].outline.moved(*at) for other, at in places.items() if other != key)
            if not any(map(item.outline.moved(left, line).grown(2).overlaps, others)):
                level.items[key] = item

    def _framed(self, level: Level, contents: Item, page_width: float) -> Item:
        """Puts a frame around its contents, with its heading in the corner that is the page's top left."""
        length, breadth = self.sizes.headings[level.frame]
        padding, whole = PADDING + self.room, contents.outline
        filled = Rect.holding([*contents.inside.values(), *contents.headings.values()]).on_grid().grown(padding)
        bottom = max(filled.bottom, whole.bottom + padding) + level.holds_feedback
        top = min(filled.top, whole.top - 1)
        if self.sizes.turned:
            # Wires come in through the heading's edge, so it stays beside them if the page has room for that.
            beside_wires = min((contents.gates[gate] for gate in level.entries), default=math.inf) - breadth - 2
            top = min(top, max(beside_wires, bottom - page_width - 2 * padding), bottom - breadth - 2)
            outline = Rect(filled.left - length, top, filled.right, bottom).on_grid()
            heading = Rect(0, 0, length, breadth).moved(outline.left + 0.5, outline.top + 1)
        else:
            outline = Rect(filled.left, top - breadth, max(filled.right, filled.left + length + 2), bottom).on_grid()
            heading = Rect(0, 0, length, breadth).moved(outline.left + 1, outline.top + 0.5)
        inside, headings = {level.frame: outline, **contents.inside}, {level.frame: heading, **contents.headings}
        return Item(
            outline.moved(-outline.left, 0),
            {key: rect.moved(-outline.left, 0) for key, rect in inside.items()},
            {key: rect.moved(-outline.left, 0) for key, rect in headings.items()},
            contents.gates,
        )
