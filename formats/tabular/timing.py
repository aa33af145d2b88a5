"""Deciding a table's rate from three sources: the file's header, its time column, and the user."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from sigloom.formats.rates import MissingRateError, agree, contradiction, required
from sigloom.formats.spool import Spool
from sigloom.formats.tabular.clock import Clock
from sigloom.formats.tabular.headings import Heading
from sigloom.runtime.data.errors import InputError
from sigloom.runtime.data.quantities import hertz

# The tolerances and step limits in this module are empirical choices.
#: The fraction by which a stated rate may differ from the time column's. It is small enough to tell 2000 from 2048 Hz.
NOMINAL_TOLERANCE = 0.02
#: The fraction by which the user's rate may differ from that of evenly spaced times: about the error of a crystal.
CRYSTAL_TOLERANCE = 1e-4
#: Times with no unit are taken as seconds if they step by at most this. A step such as 0.5 may well be milliseconds.
LONGEST_UNITLESS_STEP = 0.1001
#: Times with no unit that step by less than this may well be in days, as a spreadsheet stores them.
SHORTEST_UNITLESS_STEP = 3e-6
#: The longest wait between packets, in seconds. OpenBCI's dongle sends one every 0.5 s, and wearables about every 1 s.
SLOWEST_PACKET = 1.5
#: Unix time from 2001 to 2065, in seconds.
UNIX_TIMES = (1e9, 3e9)
#: The units tried for times that state none, in seconds: s, ms, µs, ns, minutes and days.
TIME_UNITS = (*(Fraction(1, 1000**power) for power in range(4)), Fraction(60), Fraction(86400))
#: The years 2001 to 2065 in days, as spreadsheets and as MATLAB count them.
SERIAL_DATES = ((36_900, 60_300), (730_800, 754_300))


@dataclass(frozen=True)
class RateClaims:
    """The rates that a header states, and the one that the user gave."""

    stated: Sequence[Fraction] = ()
    given: Fraction | None = None

    @property
    def candidates(self) -> list[Fraction]:
        return [self.given] if self.given else list(self.stated)


def rate_without_times(claims: RateClaims) -> Fraction:
    if claims.given and claims.stated:
        if match := next((rate for rate in claims.stated if agree(rate, claims.given)), None):
            return match
        raise contradiction(claims.given, claims.stated)
    if len(claims.stated) > 1:
        raise MissingRateError(f"Its header could mean a sampling rate of {' or '.join(map(hertz, claims.stated))}.")
    return claims.stated[0] if claims.stated else required(claims.given)


def clock_of(heading: Heading, times: Spool, claims: RateClaims) -> Clock:
    """The clock that fits a time column.

    Rows that arrived in slow packets look like bursts at a high rate. Only a claimed rate tells the two apart.
    """
    unit = _unit_of_times(heading, times, claims)
    clock = Clock(times, unit)
    if claims.candidates and len(clock.fit.centres) > 1 and clock.measured_rate > 3 * max(claims.candidates):
        in_packets = Clock(times, unit, longest_delay=SLOWEST_PACKET)
        if in_packets.is_steady and any(_supports(in_packets, rate, NOMINAL_TOLERANCE) for rate in claims.candidates):
            return in_packets
    return clock


def _supports(clock: Clock, rate: Fraction, tolerance: float) -> bool:
    return abs(clock.measured_rate / rate - 1) <= tolerance or clock.allows(rate)


def _unit_of_times(heading: Heading, times: Spool, claims: RateClaims) -> Fraction:
    """The seconds in one unit of a time column. A unit that isn't stated is inferred only if just one makes sense."""
    if heading.time_unit:
        return heading.time_unit
    sample = times.rows(0, 1 << 16)[:, 0]
    steps = np.diff(sample)
    long_step = np.quantile(steps[steps > 0], 0.95, method="lower") if (steps > 0).any() else 0
    step = float(np.mean(steps[np.abs(steps) <= 3 * long_step])) if long_step else 0.0
    if not step > 0:
        return Fraction(1)  # `Clock` will report that the times don't advance
    for rate in (*claims.candidates, *claims.stated):
        for unit in TIME_UNITS:
            # The units are at least 60 times apart, so a loose match is enough.
            if 0.7 < step * unit * rate < 1.4:
                return unit
    for unit in TIME_UNITS:
        if UNIX_TIMES[0] < sample[0] * unit < UNIX_TIMES[1] and 1e-6 < step * unit <= 1:
            return unit
    if step < SHORTEST_UNITLESS_STEP or (step < 1e-4 and any(first < sample[0] < last for first, last in SERIAL_DATES)):
        raise MissingRateError(
            f"Its column {heading.name!r} may count days or seconds, so the sampling rate is unclear."
        )
    if step <= LONGEST_UNITLESS_STEP:
        return Fraction(1)
    if claims.candidates and math.isclose(step, 1):
        return 1 / rate_without_times(claims)  # the column counts samples
    reason = f"Its column {heading.name!r} steps by {step:g} and states no unit"
    readings = f"{hertz(1 / step)} if seconds, {hertz(1000 / step)} if milliseconds, {hertz(1 / step / 60)} if minutes"
    if claims.candidates:
        raise InputError(f"{reason}. That is {readings}, but not {hertz(claims.candidates[0])}. Check the rate.")
    raise MissingRateError(f"{reason}, so the sampling rate is unclear: {readings}.")


def rate_with_times(clock: Clock, claims: RateClaims, warnings: list[str]) -> Fraction:
    rate = _claimed_rate(clock, claims)
    if not clock.is_steady and not rate:
        raise MissingRateError(
            f"Its times are not evenly spaced: they stray by {clock.fit.scatter:.3g} s from an even "
            f"{clock.measured_rate:.6g} Hz. If only the times are at fault, the rate is needed."
        )
    if not rate:
        rate = clock.simplest_rate()
        if _is_uncertain(clock):
            warnings.append(
                f"The times are too few or too coarse to fix the rate closer than {clock.uncertainty:.1%}. "
                f"It was taken as {hertz(rate)}; give --rate if you know it."
            )
    elif not clock.allows(rate) and not agree(rate, Fraction(clock.measured_rate)):
        if not claims.given and _is_rounded_from(rate, clock):
            return clock.simplest_rate()
        warnings.append(f"The time column implies {clock.measured_rate:.8g} Hz. The stated {hertz(rate)} was used.")
    if clock.jittery:
        warnings.append(
            f"The times stray from an even clock over a band of {clock.fit.scatter * 1000:.3g} ms. "
            f"The samples were taken as evenly spaced at {hertz(rate)}."
        )
    return rate


def _is_uncertain(clock: Clock) -> bool:
    return not clock.is_exact and clock.uncertainty > 1e-3


def _is_rounded_from(stated: Fraction, clock: Clock) -> bool:
    """Whether a rate such as 2000.4 Hz is that of even times, to one or two decimals. A whole one may be nominal."""
    measured = Fraction(clock.measured_rate)
    return not clock.jittery and stated.denominator > 1 and stated in (round(measured, 1), round(measured, 2))


def _claimed_rate(clock: Clock, claims: RateClaims) -> Fraction | None:
    """The claimed rate, or None if there is no claim. Refuses a claim that the times contradict."""
    implied = f"its time column implies {clock.measured_rate:.8g} Hz"
    if given := claims.given:
        if stated := next((rate for rate in claims.stated if agree(rate, given)), None):
            return stated
        if any(_supports(clock, rate, NOMINAL_TOLERANCE) for rate in claims.stated):
            raise contradiction(given, claims.stated)
        is_rough = clock.jittery or _is_uncertain(clock)
        if not _supports(clock, given, max(NOMINAL_TOLERANCE, clock.uncertainty) if is_rough else CRYSTAL_TOLERANCE):
            raise InputError(f"The rate given is {hertz(given)}, but {implied}. Leave out --rate (rate= in Python).")
        return given
    if not claims.stated:
        return None
    nearest = min(claims.stated, key=lambda rate: abs(clock.measured_rate / rate - 1))
    if not _supports(clock, nearest, NOMINAL_TOLERANCE):
        raise MissingRateError(f"Its header states {hertz(nearest)}, but {implied}. One of them is the sampling rate.")
    return nearest
