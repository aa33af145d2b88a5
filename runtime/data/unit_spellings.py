"""The ways in which devices spell units, and one ASCII symbol for each."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

#: For each symbol: the prefixes that it is met with, and its other spellings, in which case doesn't matter.
_UNITS = {
    "V": ("n u m k", "v volt volts vrms"),
    "A": ("p n u m", "amp amps ampere amperes"),
    "Ohm": ("m k M G", "ohm ohms ω"),
    "S": ("n u m", "siemen siemens mho mhos"),
    "Pa": ("h k M", "pa pascal pascals"),
    "bar": ("m", "bar bars"),
    "cmH2O": ("", "cmh2o cmh20 cmwater cmws cmwc"),
    "mmH2O": ("", "mmh2o mmh20 mmws"),
    "mmHg": ("", "mmhg"),
    "torr": ("", "torr"),
    "psi": ("", "psi"),
    "L": ("u m c d", "l liter liters litre litres ltr"),
    "mL": ("", "cc ccm"),
    "N": ("m k", "newton newtons"),
    "Nm": ("m", "newtonmeter newtonmeters newtonmetre newtonmetres"),
    "Nmm": ("", ""),
    "kgf": ("", "kgf"),
    "lbf": ("", "lbf"),
    "lb": ("", "lb lbs pound pounds"),
    "g": ("m k", "gram grams"),
    "kg": ("", "kg"),
    "m": ("u m c", "meter meters metre metres"),
    "s": ("u m", "sec secs second seconds"),
    "min": ("", "min mins minute minutes"),
    "h": ("", "hr hrs hour hours"),
    "Hz": ("k", "hz hertz"),
    "bpm": ("", "bpm brpm"),
    "deg": ("", "° deg degs degree degrees"),
    "rad": ("m", "rad rads radian radians"),
    "degC": ("", "°c degc degreec degreesc celsius degreecelsius degreescelsius"),
    "degF": ("", "°f degf degreef degreesf fahrenheit"),
    "W": ("u m k", "watt watts"),
    "T": ("f p n u m", "tesla"),
    "Vs": ("u m", ""),
    "dB": ("", "db"),
    "%": ("", "percent pct"),
    "%MVC": ("", "%mvc %mvic"),
    "L/min": ("", "lpm"),
    "L/s": ("", "lps"),
    "deg/s": ("", "dps"),
}
_PREFIXES = {"μ": "u", "micro": "u", "mikro": "u", "nano": "n", "milli": "m", "centi": "c", "kilo": "k", "mega": "M"}
SYMBOLS = frozenset(prefix + symbol for symbol, (prefixes, _) in _UNITS.items() for prefix in ("", *prefixes.split()))
_BY_SPELLING = {spelling: symbol for symbol, (_, spellings) in _UNITS.items() for spelling in spellings.split()}
#: What a signal with no physical unit is said to be in, in lower case and without punctuation.
_NO_PHYSICAL_UNIT = re.compile(
    r"(?:raw|adc?|digital)?(?:counts?|cnts?|units?|values?|steps?|bits?|lsb)?|adu|au|arb(?:itrary)?(?:u|units?)?|nu|na"
    r"|no(?:ne|units?)|unitless|dimensionless|unknown|normali[sz]ed(?:units?)?|norm|ratio|z(?:score)?|sd|1"
    r"|bool(?:ean)?|binary|ttl|samples?|frames?|events?|markers?|beats?|breaths?"
)
#: The micro sign after a trip through the wrong encoding: UTF-8 and Shift JIS read as Western text, and DOS's own.
_GARBLED_MICRO = re.compile(r"(?:Âµ|Î¼|ƒÊ|æ|\ufffd|^Au(?=V$))")
_FACTOR = re.compile(r"(?P<name>.*?)(?:(?P<bare_power>[23]|-[123])|\^(?P<power>-?\d+\.?\d*))?")


@lru_cache(maxsize=1024)
def standard(unit: str) -> str:
    """The unit with each known name as its symbol: `µVolt` gives `uV`, and `Litres / sec` gives `L/s`."""
    text = _GARBLED_MICRO.sub("u", unit.strip()).replace("Â°", "°").replace("º", "°").replace("**", "^")
    text = re.sub(r"⁻?[¹²³](?!\w)", r"^\g<0>", text)  # a raised digit is about to become a plain one
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    if enclosed := re.fullmatch(r"[\[(]([^\[\]()]*)[\])]", text):
        text = enclosed[1].strip()
    parts = re.split(r" *([/*·⋅]|\.(?=[^\W\d])) *", re.sub(r"(?i) per ", "/", text))
    operators = [{"·": "*", "⋅": "*"}.get(operator, operator) for operator in parts[1::2]]
    return "".join(map(str.__add__, map(_standard_factor, parts[::2]), [*operators, ""]))


def has_no_physical_unit(unit: str) -> bool:
    """Whether the text says that the values are raw, relative or codes, as `a.u.` and `ADC counts` do."""
    return bool(_NO_PHYSICAL_UNIT.fullmatch(re.sub(r"[\s._/()\[\]*-]", "", unit.lower())))


def _standard_factor(text: str) -> str:
    """One name, maybe in several words (`cm H2O`) or with a power (`s2`), or a product of words (`N m`)."""
    words = [_with_power(word) for word in re.split(r"[ _]|-(?!\d)", text)]
    joined = _with_power(re.sub(r"(?<=.)[(\[](\w+)[)\]]|[ _]|-(?!\d)", r"\1", text))
    is_metres_by_seconds = re.match(r"m[ _-]s(?!ec)", text)  # `m s-2` has no milliseconds in it
    return "*".join(words) if all(words) and (is_metres_by_seconds or not joined) else joined or text


def _with_power(text: str) -> str:
    factor = _FACTOR.fullmatch(text)
    if factor and (power := factor["power"] or factor["bare_power"]) and (symbol := _symbol(factor["name"])):
        return f"{symbol}^{power}"
    return _symbol(text)


def _symbol(name: str) -> str:
    """The symbol of one name, or "". A prefix's case counts only where it must, as between mOhm and MOhm."""
    if name in SYMBOLS:
        return name
    for cut in range(max(map(len, _PREFIXES)) + 1):
        prefix, rest = name[:cut], name[cut:]
        if symbol := rest if rest in _UNITS else _BY_SPELLING.get(rest.lower()):
            for candidate in (prefix, _PREFIXES.get(prefix.lower(), prefix.lower())):
                if not candidate or candidate in _UNITS[symbol][0].split():
                    return candidate + symbol
    return ""
