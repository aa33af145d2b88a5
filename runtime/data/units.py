"""Units of signals. A unit is the text that the recording gave; pint is asked only when two of them differ."""

from __future__ import annotations

import re
from collections.abc import Mapping
from fractions import Fraction
from functools import cache, lru_cache
from types import MappingProxyType
from typing import Any

from sigloom.runtime.data.unit_spellings import SYMBOLS, has_no_physical_unit, standard

#: A unit as the power of each name in it, such as {"uV": 2, "Hz": -1}.
Powers = Mapping[str, Fraction]

_NAME = r"[^\W\d²³][^\W²³]{0,24}|%|°"
_FACTOR = re.compile(rf" ?([*/·]?) ?({_NAME})(\^-?\d{{1,2}}(?:\.\d{{1,6}})?|[²³])?")
_SUPERSCRIPTS = {"²": 2, "³": 3}
#: The symbols that pint lacks or takes for something else: to it, Nm is a count of yarn, and Vs the plural of V.
_FOR_PINT = {"Nm": "N*m", "mNm": "mN*m", "Nmm": "N*mm", "Vs": "V*s", "mVs": "mV*s", "uVs": "uV*s", "bpm": "1/min"}


@lru_cache(maxsize=1024)
def powers_of(unit: str) -> Powers:
    """The factors of a unit such as "uV²/Hz" or "/min". Text that is no product of names counts as one name."""
    powers: dict[str, Fraction] = {}
    start = place = 1 if unit == "1" or re.match("1 ?/", unit) else 0
    while place < len(unit):
        factor = _FACTOR.match(unit, place)
        if not factor or (place > start and not factor[1]):
            return MappingProxyType({unit: Fraction(1)})
        operator, name, written = factor.groups()
        power = Fraction(_SUPERSCRIPTS.get(written) or written[1:]) if written else Fraction(1)
        powers[name] = powers.get(name, 0) + (-power if operator == "/" else power)
        place = factor.end()
    return MappingProxyType({name: power for name, power in powers.items() if power})


def unit_text(powers: Powers) -> str:
    """The inverse of `powers_of`."""

    def factor(name: str, power: Fraction) -> str:
        return name + {1.0: "", 2.0: "²", 3.0: "³"}.get(float(power), f"^{float(power):g}")

    above = "·".join(factor(name, power) for name, power in powers.items() if power > 0)
    return above + "".join(f"/{factor(name, -power)}" for name, power in powers.items() if power < 0)


@lru_cache(maxsize=1024)
def product(first: str, second: str, power: int | Fraction = 1) -> str:
    """The unit of `first` times `second` to a power, as in product("uV", "s", -1) == "uV/s"."""
    powers = dict(powers_of(first))
    for name, own in powers_of(second).items():
        powers[name] = powers.get(name, 0) + own * power
    return unit_text(powers)


def _symbols_in(unit: str) -> Powers:
    return powers_of(re.sub(r"\.(?=[^\W\d])", "*", standard(unit)))


def is_known(unit: str) -> bool:
    """Whether the text is a unit, or says that there is none. Usual ones are known without loading pint."""
    if has_no_physical_unit(unit) or unit.lstrip().startswith("%"):
        return True
    names = _symbols_in(re.sub(r"√|(?<=/)\((.*)\)", r"\1", unit))
    return all(name in SYMBOLS or has_no_physical_unit(name) or _parsed(name) is not None for name in names)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _parsed(unit: str) -> Any:
    import pint

    parsed = _registry().dimensionless
    for name, power in _symbols_in(unit).items():
        if not re.fullmatch(_NAME, name):  # pint evaluates arithmetic, so only plain names reach it
            return None
        try:
            parsed *= _registry().parse_units(_FOR_PINT.get(name, name.replace("Ohm", "ohm"))) ** float(power)
        except (pint.PintError, ValueError):
            return None
    return parsed


@lru_cache(maxsize=1024)
def conversion(source: str, target: str) -> float | None:
    """The factor that turns values in `source` into `target`, or None if they measure different things.

    If either unit is empty, the two are taken to be the same. A pure number has the unit "1".
    """
    if source == target or not source or not target or standard(source) == standard(target):
        return 1.0
    import numpy as np
    import pint

    source_unit, target_unit = _parsed(source), _parsed(target)
    if source_unit is None or target_unit is None:
        return None
    try:
        with np.errstate(divide="ignore"):  # converting 0 to decibels takes the log of zero
            zero, one = (_registry().convert(value, source_unit, target_unit) for value in (0.0, 1.0))
    except (pint.PintError, ArithmeticError):
        return None
    return float(one) if zero == 0 else None  # units with an offset, such as °C and K, have no factor
