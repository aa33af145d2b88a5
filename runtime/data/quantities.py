"""Parameter values that carry a unit: `50 Hz`, `25ms`, `21 samples`, `3 µV`, `20 dB`."""

from __future__ import annotations

import math
import numbers
import re
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar, Self

from sigloom.runtime.data.commas import without_commas
from sigloom.runtime.data.errors import BlockError, InputError, suggestion
from sigloom.runtime.data.units import conversion

if TYPE_CHECKING:
    from pydantic_core import CoreSchema

# A number, then its unit. The digits are limited so that no input can make a huge Fraction.
_QUANTITY = re.compile(r"([-+]?(?:\d{1,20}\.?\d{0,20}|\.\d{1,20})(?:[eE][-+]?\d{1,2})?)\s*((?![\d.,]).*)")


class Quantity:
    """A number and its unit, as the user wrote them. Subclasses say which units they take."""

    example: ClassVar[str]
    scales: ClassVar[dict[str, Fraction | int]]

    def __init__(self, text: str) -> None:
        match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
        if not match:
            hint = without_commas(text)[1] if re.search(r"\d,\d", text) else f"Write it like '{self.example}'."
            raise ValueError(f"{text!r} is not a {type(self).__name__.lower()}. {hint}")
        self.written, self.unit = match.groups()
        self.number = Fraction(self.written)
        self._check()

    def _check(self) -> None:
        self._require_unit()
        if self.unit not in self.scales:
            kind = type(self).__name__.lower()
            raise ValueError(f"{self.unit!r} is not a unit of {kind}. {suggestion(self.unit, self.scales)}")

    def _require_unit(self) -> None:
        if not self.unit:
            raise ValueError(f"{self.written} needs a unit, as in '{self.written} {self.example.split()[-1]}'.")

    def __str__(self) -> str:
        return f"{self.written} {self.unit}".strip()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self)!r})"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and (self.number, self.unit) == (other.number, other.unit)

    def __hash__(self) -> int:
        return hash((self.number, self.unit))

    @classmethod
    def of(cls, value: object) -> Self:
        return value if type(value) is cls else cls(str(value))

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> CoreSchema:
        from pydantic_core import core_schema

        return core_schema.no_info_plain_validator_function(
            cls.of,
            json_schema_input_schema=core_schema.str_schema(),
            serialization=core_schema.to_string_ser_schema(),
        )


class Rate(Quantity):
    """A number of occurrences per second, such as a sampling rate or a heart rate."""

    example = "2000 Hz"
    scales: ClassVar = {"mHz": Fraction(1, 1000), "Hz": 1, "kHz": 1000, "MHz": 10**6, "/min": Fraction(1, 60)}

    def _check(self) -> None:
        super()._check()
        if self.number <= 0:
            raise ValueError(f"{self} must be above 0 Hz.")

    @property
    def exact(self) -> Fraction:
        return self.number * self.scales[self.unit]

    @property
    def hz(self) -> float:
        return float(self.exact)


class Frequency(Rate):
    """A frequency in a block's input. The planner requires it to be below half the input's rate."""

    example = "50 Hz"


class Duration(Quantity):
    """A length of time, or a count of samples."""

    example = "25 ms"
    scales: ClassVar = {
        **dict.fromkeys(("us", "µs", "μs"), Fraction(1, 10**6)),
        **{"ms": Fraction(1, 1000), "s": 1, "min": 60, "h": 3600, "sample": 1, "samples": 1},
    }

    def _check(self) -> None:
        super()._check()
        if self.number < 0:
            raise ValueError(f"{self} can't be negative.")
        if self.unit.startswith("sample") and self.number.denominator != 1:
            raise ValueError(f"{self} must be a whole number of samples.")

    def samples(self, rate: float | Fraction, at_least: int = 0) -> int:
        return max(at_least, _whole_samples(self, rate))

    def seconds(self, rate: float | Fraction) -> float:
        return float(self.number / rate if self.unit.startswith("sample") else self.number * self.scales[self.unit])


@lru_cache(maxsize=1024)
def _whole_samples(time: Duration, rate: float | Fraction) -> int:
    """Cached, because exact arithmetic is slow, and blocks ask for each chunk."""
    return round(time.number * (1 if time.unit.startswith("sample") else time.scales[time.unit] * Fraction(rate)))


class Level(Quantity):
    """A value in a signal's own kind of unit, such as a voltage."""

    example = "3 µV"

    def _check(self) -> None:
        self._require_unit()

    def to(self, unit: str) -> float:
        factor = conversion(self.unit, unit) if unit else None
        if factor is None:
            signal = f"is in {unit}" if unit else "states no unit"
            raise BlockError(f"{self} can't be compared with a signal that {signal}. Give both the same kind of unit.")
        return float(self.number) * factor


class Amount(Level):
    """A level that may also be a bare number, which is then in the signal's own unit."""

    #: Listing the empty unit makes the schema allow a bare number.
    scales: ClassVar = {"": 1}

    def _check(self) -> None:
        pass

    def to(self, unit: str) -> float:
        return super().to(unit) if self.unit else float(self.number)


class Ratio(Quantity):
    """A ratio of amplitudes: a bare factor, a percentage, or decibels."""

    example = "20 dB"
    scales: ClassVar = {"": 1, "%": Fraction(1, 100), "dB": 1}
    #: A practical limit: a factor of 1e20 is beyond any real ratio, and far from overflowing a float.
    most_decibels = 400

    def _require_unit(self) -> None:
        if self.unit == "dB" and abs(self.number) > self.most_decibels:
            raise ValueError(f"{self} is past the limit of ±{self.most_decibels} dB.")
        if self.unit != "dB" and self.number < 0:
            raise ValueError(f"{self} can't be negative. For decibels, write '{self.written} dB'.")

    @property
    def factor(self) -> float:
        return 10 ** float(self.number / 20) if self.unit == "dB" else float(self.number * self.scales[self.unit])


def exact_rate(rate: object) -> Fraction:
    """A sampling rate, from a number of hertz or from text such as '2 kHz'."""
    if isinstance(rate, str):
        try:
            return Rate(f"{rate} Hz" if rate.strip()[-1:].isdigit() else rate).exact
        except ValueError as error:
            raise InputError(f"Can't use that sampling rate: {error}") from None
    if isinstance(rate, bool) or not isinstance(rate, numbers.Real) or not 0 < float(rate) < math.inf:
        raise InputError(f"A sampling rate is a positive number of hertz, or text such as '2 kHz', not {rate!r}.")
    if isinstance(rate, numbers.Rational):
        return Fraction(int(rate.numerator), int(rate.denominator))
    # A float such as 17 / 0.0135 stands for a simple fraction. Use that if the two agree to within float rounding.
    simple = Fraction(float(rate)).limit_denominator(10**6)
    return simple if math.isclose(simple, rate, rel_tol=1e-15) else Fraction(str(float(rate)))


def hertz(rate: float | Fraction) -> str:
    return f"{float(rate):.10g} Hz"
