"""Choosing markers by their labels. Nothing here loads pylsl."""

import numpy as np

from sigloom.experiments.live.lsl.labels import LabelChoice
from sigloom.experiments.live.timing.timeline import Markers


def chosen(wanted, labels):
    """The labels that are kept, and the warnings that each marker and then the end gave."""
    told, kept = [[]], []
    choice = LabelChoice("m", wanted, lambda text: told[-1].append(text))
    for label in labels:
        kept += choice.of(Markers(np.zeros(1), np.array([label]))).labels.tolist()
        told.append([])
    choice.finish()
    return kept, told


def test_a_mistyped_label_is_told_of_at_the_first_other_one_and_at_its_likeness():
    kept, told = chosen(["Go"], ["rest", "rest", "stop", "go", "go"])
    assert (kept, list(map(len, told))) == ([], [1, 0, 0, 1, 0, 1])
    assert "'rest' came" in told[0][0]
    assert "Did you mean 'go'?" in told[3][0]
    assert "'rest', 'stop' and 'go' came" in told[-1][0]


def test_other_labels_are_no_news_once_the_wanted_ones_have_come():
    assert chosen(["go"], ["go", "stop", "go"]) == (["go", "go"], [[]] * 4)
