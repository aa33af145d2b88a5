"""Simulated patients on a ventilator, and their analysis."""

from functools import cache

import numpy as np

import sigloom
from helpers import f1

AIRWAY = ("flow", "pressure")
WITH_EMG = (*AIRWAY, "emg")


@cache
def _simulated(settings, seed):
    return sigloom.load("parts/simulated_ventilated_patient").set(dict(settings)).run(seed=seed)


def patient(settings=None, seed=1):
    return _simulated(tuple(({"duration": "3 min"} | (settings or {})).items()), seed)


def inputs_of(simulated, ports=WITH_EMG):
    return {port: simulated[port] for port in ports}


def analysed(inputs, **settings):
    return sigloom.load("recipes/ventilation").set(settings).run(inputs)


def block_warnings(result):
    """Without the note of which outputs need an input that wasn't given."""
    return [warning for warning in result.warnings if warning.startswith("Block")]


def changed(signal, data, unit=None):
    return sigloom.Signal(data, signal.rate, signal.unit if unit is None else unit)


def agreement(found, true, within, kind=None):
    """F1 of the onsets, of all rows or of those of one kind."""
    return f1(*((each[each.kind == kind] if kind else each).onset.to_numpy() for each in (found, true)), within)


def nearest(found, true):
    """For each true row, the found one that starts nearest to it."""
    places = np.abs(np.subtract.outer(true.onset.to_numpy(), found.onset.to_numpy())).argmin(axis=1)
    return found.iloc[places].set_axis(true.index)
