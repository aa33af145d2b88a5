"""Finds what would keep a plot out of a paper, by measuring its artists as they are drawn."""

from itertools import combinations
from unittest import mock

from sigloom.diagrams import plots

#: A journal's column and its page, in millimetres.
WIDTHS = (89, 183)


def rendered(probed, titles, millimetres, file_format="png"):
    """The files, and what is wrong with them."""
    figures, encoded = [], plots.encoded
    with mock.patch.object(plots, "encoded", lambda figure, form: figures.append(figure) or encoded(figure, form)):
        files = plots.render_plots(probed, titles, millimetres / 25.4, file_format=file_format)
    return files, [f"At {millimetres} mm, {fault}" for figure in figures for fault in faults(figure)]


def faults(figure):
    """The figure must have been drawn, which is when its labels get their places."""
    texts, others = [*figure.texts], []
    for axes in figure.axes:
        legend = axes.get_legend()
        texts += [child for child in axes.get_children() if hasattr(child, "get_text")] + legend.get_texts()
        for axis in (axes.xaxis, axes.yaxis):
            texts += [axis.label, axis.offsetText, *axis.get_ticklabels()]
        others.append(("a panel", axes.bbox))
        others += [("a legend's sample", handle.get_window_extent()) for handle in legend.get_lines()]
    texts = [text for text in texts if text.get_visible() and text.get_text()]
    boxes = [(text.get_text(), text.get_window_extent()) for text in texts]
    page = figure.bbox
    found = [f"{text.get_text()!r} is small" for text in texts if text.get_fontsize() < 7]
    found += [f"{name!r} is shortened" for name, _ in boxes if name.endswith("…")]
    found += [f"{name!r} is cut" for name, box in boxes if not (page.contains(*box.p0) and page.contains(*box.p1))]
    pairs = [*combinations(boxes, 2), *((box, other) for box in boxes for other in others)]
    return found + [f"{one!r} overlaps {other!r}" for (one, a), (other, b) in pairs if a.overlaps(b)]
