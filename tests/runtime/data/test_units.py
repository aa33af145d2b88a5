"""Units as devices spell them, against their definitions in SI."""

import math

import pytest

from sigloom.runtime.data.unit_spellings import SYMBOLS, standard
from sigloom.runtime.data.units import conversion, is_known

SPELLED = [
    ("µVolt|uVolt|Microvolts|microvolt|micro volts|micro-Volt|Mikrovolt|UV|uv|μV|[µV]|ÂµV|ƒÊV|\ufffdV|AuV", "V", 1e-6),
    ("mVolt|MV|mv|Millivolts|milliVolt|(mV)|m V|mVrms", "V", 1e-3),
    ("Volt|VOLTS|v", "mV", 1000),
    ("nanovolts|nV", "V", 1e-9),
    ("cmH2O|cm H2O|cmH₂O|CMH2O|cm_H2O|cmH20", "Pa", 98.0665),
    ("mmHg|mm Hg|MMHG|mm[Hg]", "Pa", 133.322387),
    ("mbar|mBar|millibars|hPa|HPA", "Pa", 100),
    ("l/min|L/Min|LPM|litres per minute|Liters / min|L min-1|L·min⁻¹", "mL/s", 1000 / 60),
    ("l/sec|Litres/s|lps", "mL/s", 1000),
    ("ml|ML|cc|cm3|cm³|milliliters", "L", 1e-3),
    ("L/s.s|Liter", "mL", 1000),
    ("Newtons|newton", "kN", 1e-3),
    ("kgf", "N", 9.80665),
    ("Nm|N.m|N-m|N m|N·m|Newton meters", "J", 1),
    ("Nmm|N.mm", "Nm", 1e-3),
    ("°|º|Deg|Degrees", "rad", math.pi / 180),
    ("°/s|deg/sec|dps|Degrees per second|Â°/s", "rad/s", math.pi / 180),
    ("m/s2|m/s²|m/s^2|m/s/s|m s-2|m/s**2|meters/sec^2", "cm/s^2", 100),
    ("kOhm|KOhms|kΩ|k\u2126|kiloohm|KOHM", "ohm", 1e3),
    ("MOhm|MΩ|Mohms|megaohm", "ohm", 1e6),
    ("mOhm|milliohms", "ohm", 1e-3),
    ("microsiemen|Microsiemens|uS|µmho", "S", 1e-6),
    ("us|µsec|microseconds", "s", 1e-6),
    ("mVs|mV.s|mV*s|mV·sec|mV_s", "V·s", 1e-3),
    ("BPM|1/min|/min", "Hz", 1 / 60),
    ("µVolt²/Hz|uV^2/Hz", "V²/Hz", 1e-12),
    ("DegC|°C|deg C|℃|Celsius", "degC", 1),
    ("%(MVC)| % MVC|%mvc", "%MVC", 1),
]


@pytest.mark.parametrize(("spellings", "target", "factor"), SPELLED)
def test_spellings(spellings, target, factor):
    found = {unit: conversion(unit, target) for unit in spellings.split("|")}
    assert found == dict.fromkeys(found, pytest.approx(factor, rel=1e-6))
    assert all(map(is_known, found))


@pytest.mark.parametrize(
    ("source", "target"), [("mS", "ms"), ("mM", "mm"), ("nm", "Nm"), ("mVs", "mV"), ("?V", "V"), ("%MVC", "mV")]
)
def test_units_that_only_look_alike(source, target):
    assert conversion(source, target) is None


@pytest.mark.parametrize("unit", ["mL/(min*kg)", "N/(m s)", "mL/kg.min"])
def test_respelling_keeps_the_grouping(unit):
    assert standard(unit) == unit


def test_every_symbol_is_its_own_spelling_and_one_that_pint_converts():
    assert [symbol for symbol in SYMBOLS if standard(symbol) != symbol] == []
    alone = ["%MVC", "dB", "degC", "degF"]
    assert [symbol for symbol in sorted(SYMBOLS) if not conversion(f"{symbol}*ms", f"{symbol}*s")] == alone


@pytest.mark.parametrize(
    ("source", "target", "factor"), [("ft²", "in²", 144), ("counts²", "counts*counts", 1), ("m s⁻²", "mm/s²", 1000)]
)
def test_a_raised_digit_is_a_power_of_any_name(source, target, factor):
    assert conversion(source, target) == pytest.approx(factor)


KNOWN = "|a.u.|a.u|AU|arb. units|counts|ADC counts|adu|LSB|n/a|-|NU|Boolean|%|% max|g|G|mmol/L|counts/s|µV/√Hz"


@pytest.mark.parametrize("unit", [*KNOWN.split("|"), "mL/(min·kg)"])
def test_a_unit_or_the_lack_of_one_is_known(unit):
    assert is_known(unit)


@pytest.mark.parametrize("unit", ["?V", "mVlt", "Microvol", "uV/blip", "9**9**9", "мкВ"])
def test_other_text_is_no_known_unit(unit):
    assert not is_known(unit)
