"""Channel names, and the column headings that carry a name and a unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from sigloom.runtime.data.unit_spellings import SYMBOLS, standard

_BASE_UNIT = (
    r"(?!ML)(?:[pnuµμmcdkM]|micro|milli|kilo)?"
    r"(?:V|v|[Vv]olts?|A|S|s|[Ss]iemens?|Ω|Ω|[Oo]hms?|Hz|Pa|bar|N|Nm|g|m|[Ll]|T|W|rad|sec|Sec|[Ss]econds?)"
    r"|UV|G|K|h|min|%|°[CF]?|[Dd]eg(?:rees?| ?[CF])?|(?:cm|mm) ?(?:H2O|Hg)"
    r"|bpm|BPM|dB|dps|psi|a\.?u\.?|adu|[Cc]ounts?|LSB"
)
_FACTOR = rf"(?:{_BASE_UNIT})(?:\^?-?[23]|[²³])?"
_UNIT = re.compile(rf"(?:{_FACTOR}|1)(?:[/*·.]{_FACTOR})+|{_FACTOR}")
_SUFFIX = re.compile(r"(.+?)(?:[_,] ?| in | ?/ ?)([uµμm]V|[Vv]olts|(?i:(?:micro|milli)volts?))")
#: In parentheses these mean left and mediolateral, and are litres only after a name that matches `_VOLUME`.
_SIDES = ("L", "ML")
_VOLUME = re.compile(r"vol|tidal|lung|spiro|capacity|breath|resp|\b(?:v[tiec]?|fvc|fev1?)\b", re.I)
_BRACKETS = re.compile(r"(.*?) ?\[([^\[\]]*)\]")
_PARENTHESES = re.compile(r"(.*?) ?[(\uff08]([^()]*)[)\uff09]")
_FORMULA = re.compile(r"'*\s*[=+\-@]|[\t\r]")
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\xa0\u2028\u2029]+")


def printable(text: str) -> str:
    """Makes text from a file safe to show on one line, by replacing its control characters."""
    return unicodedata.normalize("NFC", _CONTROLS.sub(" ", text)).strip()


def unique(names: Iterable[str], longest: int | None = None) -> list[str]:
    """The names made unique, and cut to `longest`. A blank becomes its position, and a repeat gets `_2`, `_3`…"""
    wanted = [printable(name)[:longest].strip() or str(position) for position, name in enumerate(names, 1)]
    taken, repeats, result = set(wanted), dict[str, int](), []
    for name in wanted:
        candidate = name
        while name in repeats and candidate in taken:
            repeats[name] += 1
            ending = f"_{repeats[name]}"
            stem = name[: longest - len(ending)] if longest else name
            candidate = stem + ending
        repeats.setdefault(name, 1)
        taken.add(candidate)
        result.append(candidate)
    return result


def words_of(name: str) -> list[str]:
    """The words of a name such as `MocapTime` or `sample_index`, in lower case."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", name).lower().split()


def is_unit(text: str) -> bool:
    if len(text) >= 30:
        return False
    # Short words that `standard` would accept are likelier something else: `HR` a heart rate, and `amp` an amplitude.
    is_spelled_out = len(text) > 3 and all(
        re.sub(r"\^.*", "", factor) in SYMBOLS for factor in re.split(r"[/*]", standard(text))
    )
    return is_spelled_out or bool(_UNIT.fullmatch(text))


def split_heading(text: str) -> tuple[str, str | None]:
    """The name and unit in `EMG [uV]`, `EMG (uV)` or `EMG_uV`. `EMG (left)` and `x[0]` are names with no unit."""
    if (match := _BRACKETS.fullmatch(text)) and not match[2].isdigit():
        return match[1], match[2].strip()
    if match := _PARENTHESES.fullmatch(text):
        name, unit = match[1], match[2].strip()
        if _VOLUME.search(name) if unit in _SIDES else is_unit(unit):
            return name, unit
    if match := _SUFFIX.fullmatch(text):
        return text, match[2]  # the name keeps its unit suffix, since that is how the user knows the column
    unit = text.rpartition(",")[2].strip()
    return text, unit if unit != text and is_unit(unit) and (len(unit) > 1 or unit in "NV%") else None


def heading(name: str, unit: str) -> str:
    """The inverse of `split_heading`."""
    name, unit = printable(name), printable(unit).replace("[", "(").replace("]", ")")
    return f"{name} [{unit}]" if unit or split_heading(name)[1] is not None else name


def as_text(cell: str) -> str:
    """The cell, escaped if need be so that a spreadsheet shows it as text and never runs it as a formula."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def from_text(cell: str) -> str:
    """The inverse of `as_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
