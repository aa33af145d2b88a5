"""Stacks a plot's panels in a figure of fixed width. Every text is measured, and the height follows from them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from sigloom.diagrams.lettering import wrap

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure
    from matplotlib.legend import Legend
    from matplotlib.text import Text
    from matplotlib.transforms import Bbox

#: The space between texts, and around the figure, in points. Chosen by eye.
GAP = 3
#: The width of a legend entry's sample and the space after it, in font sizes, as `plots.COMPACT` sets them.
SAMPLE = 2


def stack(figure: Figure, titles: Sequence[Text], panel_height: float) -> None:
    """Gives each panel `panel_height` inches, below a heading of its title and legend, and sets the figure's height."""
    gap, width, height = GAP * figure.dpi / 72, figure.bbox.width, panel_height * figure.dpi

    def place(axes: Axes, left: float, right: float, bottom: float) -> None:
        tall = figure.bbox.height
        axes.set_position((left / width, bottom / tall, (right - left) / width, height / tall))

    for axes in figure.axes:
        place(axes, 0, width, 0)
        _fix_ticks(axes.yaxis, gap / 3)
        _label_vertically(axes, height)
    # The vertical labels line up, so the margin holds the widest of them beside the widest number.
    numbers = max((-box.x0 for axes in figure.axes for box in _boxes(axes.yaxis)), default=0)
    left = 2 * gap + numbers + max(axes.yaxis.label.get_window_extent().width for axes in figure.axes)
    for axes in figure.axes:
        place(axes, left, width - gap, 0)
        _fix_ticks(axes.xaxis, 2 * gap)
    left += max([0, *(gap - box.x0 for axes in figure.axes for box in _boxes(axes.xaxis))])
    right = width - gap - max(_beyond(axes.xaxis, "x1") for axes in figure.axes)

    title = figure.texts[0]
    depth, bottoms = gap + (title.get_window_extent().height + gap if title.get_text() else 0), []
    for axes, heading in zip(figure.axes, titles, strict=True):
        place(axes, left, right, 0)
        wrap(axes.xaxis.label, right - left)
        depth += gap + _head(axes, heading, gap) + height
        bottoms.append(depth)
        depth += _beyond(axes.xaxis, "y0") + gap
    figure.set_figheight(round(depth + 1) / figure.dpi)
    title.set_y(1 - gap / figure.bbox.height)
    for axes, bottom in zip(figure.axes, bottoms, strict=True):
        place(axes, left, right, figure.bbox.height - bottom)
    figure.align_ylabels()


def _beyond(axis: Axis, edge: str) -> float:
    """The pixels by which an axis's numbers and label reach past one edge of its panel."""
    box = axis.get_tightbbox()
    past = getattr(box, edge) - getattr(axis.axes.bbox, edge) if box else 0
    return max(0.0, float(past if edge.endswith("1") else -past))


def _boxes(axis: Axis) -> list[Bbox]:
    return [label.get_window_extent() for label in axis.get_ticklabels()]


def _fix_ticks(axis: Axis, gap: float) -> None:
    """Keeps the ticks that are in view, or every other one for as long as their numbers are closer than `gap`."""
    low, high = axis.get_view_interval()
    slack = 1e-9 * (high - low)
    ticks = [tick for tick in axis.get_majorticklocs() if low - slack <= tick <= high + slack]
    while True:
        axis.set_ticks(ticks)
        if not any(one.padded(gap).overlaps(other) for one, other in pairwise(_boxes(axis))):
            return
        ticks = ticks[ticks.index(0) % 2 if 0 in ticks else 0 :: 2]


def _label_vertically(axes: Axes, height: float) -> None:
    """Wraps the label, and moves into it the factor that matplotlib would write where the title is."""
    label = axes.yaxis.label
    if factor := axes.yaxis.get_major_formatter().get_offset():
        label.set_text(f"{label.get_text()} × {factor}".strip())
        axes.yaxis.offsetText.set_visible(False)
    label.set_rotation(0)
    wrap(label, height)
    label.set_rotation(90)


def _head(axes: Axes, title: Text, gap: float) -> float:
    """Puts the legend in the title's row if there is room, and otherwise below the title. Returns their height."""
    first = axes.get_legend()
    assert first is not None
    room, texts = axes.bbox.width, first.get_texts()
    wrap(title, room)
    for text in texts:
        wrap(text, room - SAMPLE * float(text.get_fontsize()) * axes.figure.dpi / 72)
    for rows in range(1, len(texts) + 1):
        legend = _legend(axes, first, texts, -(-len(texts) // rows))
        if (box := legend.get_window_extent()).width <= room:
            break
    beside = title.get_window_extent().width + 3 * gap + box.width <= room
    lift = 0 if beside else box.height + gap / 2
    legend.set_loc("lower right" if beside else "lower left")
    legend.set_bbox_to_anchor((1 if beside else 0, 1 + gap / axes.bbox.height))
    title.set_y(1 + (gap + lift) / axes.bbox.height)
    return float(gap + max(box.height, lift + title.get_window_extent().height))


def _legend(axes: Axes, like: Legend, texts: list[Text], columns: int) -> Legend:
    """A legend can't change its columns, so this makes another, with the texts and fonts that `like` was given."""
    labels, font = [text.get_text() for text in texts], texts[0].get_fontproperties()
    handles = [handle for handle in like.legend_handles if handle]
    return axes.legend(handles, labels, ncols=columns, prop=font, loc="lower left")
