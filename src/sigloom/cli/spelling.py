"""Spelling out the symbols that an output's encoding lacks. On Windows, a pipe or a file gets cp1252 or the like."""

import codecs
import unicodedata

#: The name of the error handler, for a stream's `errors`.
SPELL_OUT = "sigloom-spell-out"
_SYMBOLS = {
    **{"µ": "u", "μ": "u", "Ω": "Ohm", "\u2126": "Ohm", "°": "deg", "±": "+/-", "×": "x", "·": "*", "⋅": "*"},
    **{"−": "-", "–": "-", "—": "-", "…": "...", "→": "->", "←": "<-", "≤": "<=", "≥": ">=", "≈": "~", "≠": "!="},
    **{"Σ": "sum", "Π": "product", "∫": "integral", "√": "sqrt", "∞": "inf", "‖": "||", "′": "'", "½": "1/2"},
    **{"⌊": "floor(", "⌋": ")", "⌈": "ceil(", "⌉": ")", "\u0304": "_bar", "ā": "a_bar", "ŷ": "y_hat"},
}
_SCRIPT_SIGNS = {"<super>": "^", "<sub>": "_"}


def _script_sign(character: str) -> str:
    """`^` for a superscript, `_` for a subscript, and nothing for any other character."""
    return _SCRIPT_SIGNS.get(unicodedata.decomposition(character).partition(" ")[0], "") if character else ""


def _spelled(character: str, previous: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if sign := _script_sign(character):
        plain = _spelled(unicodedata.normalize("NFKC", character)[0], "")
        return plain if _script_sign(previous) == sign else sign + plain
    match unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split():
        case ["GREEK", "SMALL", "LETTER", name]:
            return name.lower()
        case ["GREEK", "CAPITAL", "LETTER", name]:
            return name.title()
    return character.encode("ascii", "backslashreplace").decode()  # unlike `?`, this tells two names apart


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text, end = error.object, error.end
    while _script_sign(text[end - 1]) and _script_sign(text[end : end + 1]):
        end += 1  # cp1252 has ¹ but not ⁻, and a power reads best in one style
    return "".join(_spelled(text[at], text[at - 1 : at]) for at in range(error.start, end)), end


codecs.register_error(SPELL_OUT, _spell_out)
