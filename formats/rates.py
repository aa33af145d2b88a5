"""Exact sampling rates from the rounded numbers in files, and what to say when there is none."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

from sigloom.runtime.data.errors import InputError
from sigloom.runtime.data.quantities import exact_rate, hertz

#: In Hz. Sanity limits, far outside the rates of any recording device.
LOWEST_RATE, HIGHEST_RATE = Fraction(1, 10**6), 10**9
GIVE_RATE = 'Give it with --rate, as in --rate "2 kHz" (rate= in Python).'


class MissingRateError(InputError):
    """The file doesn't settle its sampling rate, and none was given."""

    def __init__(self, reason: str = "It states no sampling rate.") -> None:
        super().__init__(reason if GIVE_RATE in reason else f"{reason} {GIVE_RATE}")


def required(rate: Fraction | None) -> Fraction:
    if rate is None:
        raise MissingRateError
    return rate


def agree(first: Fraction, second: Fraction) -> bool:
    """Whether two rates differ only by rounding, such as that of a rate written with seven digits."""
    return math.isclose(first, second, rel_tol=1e-6)


def contradiction(given: Fraction, stated: Iterable[Fraction]) -> InputError:
    rates = " and ".join(map(hertz, sorted(set(stated))))
    return InputError(f"It states {rates}, but the rate given is {hertz(given)}. Leave out --rate (rate= in Python).")


def stored_rate(rate: float | Fraction) -> Fraction:
    """A header's rate exactly as stated, with no search for a rounder one. An impossible rate is refused."""
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise InputError(f"It states a sampling rate of {float(rate):g} Hz, which can't be right.")
    return exact_rate(rate)


def written_rate(rate: float | Fraction) -> Fraction:
    """The exact rate that a rounded number stands for: 1259.259 is 34000/27, and 1000.012 is itself."""
    text = f"{float(stored_rate(rate)):.13g}"
    exact, decimals = Fraction(text), len(text.partition(".")[2])
    # A short number, such as 62.5 or 250.25, is unlikely to have been rounded.
    if decimals < 2 or len(text) < 7 or "e" in text:
        return exact
    return next(_fractions(float(exact), 0.5 * 10**-decimals), exact)


def simple_rates(estimate: float, margin: float) -> Iterator[Fraction]:
    """Rates within `margin` Hz of an estimate, ordered by how likely a device is to have them.

    The order is a heuristic: few significant digits first, in the rate or in its period, with powers of two and
    divided clocks ahead of any rate that needs five digits.
    """
    for digits in range(1, 16):
        if digits == 5:
            yield from _fractions(estimate, margin)
        rate, period = (Fraction(f"{value:.{digits}g}") for value in (estimate, 1 / estimate))
        candidates = [rate, 1 / period] if digits < 4 else [rate]
        if digits == 2:
            candidates.append(Fraction(2) ** round(math.log2(estimate)))
        yield from (candidate for candidate in candidates if abs(candidate - estimate) <= margin)


def _fractions(estimate: float, margin: float) -> Iterator[Fraction]:
    """Rates near `estimate` that are a multiple of 100 Hz divided by a small integer, as a device derives its rate.

    Last comes the nearest simple fraction, if the match is too close to be chance. Fractions with denominators up
    to q lie about 1/q² apart, so the margin must be under a thousandth of that.
    """
    for divisor in range(1, 100):
        clock = round(estimate * divisor / 100) * 100
        if clock and abs(clock / divisor - estimate) <= margin:
            yield Fraction(clock, divisor)
    fraction = Fraction(estimate).limit_denominator(10**4)
    if fraction and abs(fraction - estimate) <= margin < 1e-3 / fraction.denominator**2:
        yield fraction
