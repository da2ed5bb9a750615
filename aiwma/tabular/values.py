"""What the text of a cell means: a number, a date, a word or nothing."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from aiwma.arrays import Array

Cells = Any  # a pyarrow array of strings, without nulls

NO_TEXT = ["", "na", "n/a", "n.a.", "nan", "null", "#n/a", "<na>", "\\n"]
NO_NUMBER = [*NO_TEXT, "none", "nat", "-", "--", "–", "—", ".", "?"]

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
DATE = (
    r"^(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d){1,2}"
    rf"|\d\d?[-. ]+{_MONTH}[-., ]+\d{{2,4}}|{_MONTH}\.? \d\d?,? \d{{4}})([t, ].*)?$"
)
# Numbers that carry a unit, such as 12.5 kg or EUR 3.20.
QUANTITY = r"^(\D{1,3} )?-?\d[\d.,]*[.,]\d+\D{0,8}$|^-?\d+ \D{1,8}$"

SECONDS = "s"

_CODES = (
    "usd|eur|gbp|jpy|cny|rmb|inr|chf|cad|aud|nzd|sek|nok|dkk|isk|pln|czk|huf|ron|bgn|rub|uah|brl"
    "|mxn|ars|clp|zar|ngn|kes|egp|aed|sar|ils|krw|hkd|sgd|twd|thb|idr|myr|php|vnd|pkr|bdt"
    "|rs|rp|rm|kr|fr|zł|kč|руб|грн"
)
_SIGN = r"[a-z]{0,3}\p{Sc}|[円元원]"
# A code before a number needs a space or a point, since rs123 is an identifier.
_BEFORE, _AFTER = rf"(?:{_SIGN}) ?|(?:{_CODES})(?:\. ?| )", rf" ?(?:{_SIGN}|%)| (?:{_CODES})\.?"
_SAME_UNIT = {"usd": "$", "us$": "$", "eur": "€", "gbp": "£", "jpy": "¥", "円": "¥", "inr": "₹"}
_MEASURE = r"^(?P<number>[+-]?[\d.,' ’]*\d) ?(?P<unit>[\pL°‰][\pL°/. ]{0,11}[23]?)$"
_DURATION = r"(-?\d+) days?,? \+?(\d+):(\d\d):(\d\d(?:\.\d+)?)"  # as pandas and Python write it

# Each language's words for yes and for no. Other single letters are too often codes.
_LANGUAGES = [
    {word: float(side == 0) for side, words in enumerate(pair.split("/")) for word in words.split()}
    | {"1": 1.0, "1.0": 1.0, "true": 1.0, "0": 0.0, "0.0": 0.0, "false": 0.0}
    for pair in (
        "yes y t / no n f",
        "ja j wahr waar sant sand / nein nee nej nei n falsch onwaar falskt falsk usant",
        "oui vrai / non faux",
        "sí sì si sim verdadero verdadeiro vero / no não nao falso",
        "tak prawda ano pravda / nie fałsz ne nepravda",
        "да истина / нет ложь",
        "kyllä tosi / ei epätosi",
        "evet doğru / hayır yanlış",
        "是 はい 예 / 否 いいえ 아니오",
    )
]
TRUTH = {word: value for language in _LANGUAGES for word, value in language.items()}


def key(text: str) -> str:
    """The form in which levels are compared: without case, padding or encoding quirks."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def name_key(name: str) -> str:
    """The form in which column names are compared: `Size Kg` is `size_kg`."""
    return key(name.replace("_", " "))


def matches(cells: Cells, pattern: str) -> Array:
    return np.asarray(pc.match_substring_regex(cells, pattern))


def plain(cells: Cells) -> Cells:
    """Trim, lower the case, and spell full-width digits and odd spaces in ASCII."""
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.replace_substring(pc.utf8_normalize(cells, "NFKC"), "−", "-")
    return pc.utf8_lower(pc.utf8_trim_whitespace(cells))


def no_number(cells: Cells) -> Array:
    """Mark the cells that stand for a missing number."""
    return np.asarray(pc.is_in(plain(cells), pa.array(NO_NUMBER)))


def looks_like(cells: Cells, pattern: str) -> Array:
    return matches(plain(cells), pattern)


def numbers(cells: Cells, decimal: str) -> Array:
    """The finite number in each cell, else NaN, if `decimal` is the decimal mark."""
    text = plain(cells)
    percent = np.asarray(pc.ends_with(text, "%"))
    text = pc.replace_substring_regex(text, r"^\((.+)\)$", r"-\1")  # accountants' minus
    text = pc.replace_substring_regex(text, rf"^([+-]?)(?:{_BEFORE})|(?:{_AFTER})$", r"\1")
    text = pc.replace_substring_regex(text, r"^\((.+)\)$", r"-\1")  # as in $(12)
    group = "[{} '’]".format("," if decimal == "." else ".")
    whole = rf"\d+|[1-9]\d{{0,2}}({group}\d{{3}})+"
    valid = matches(text, rf"^[+-]?(({whole})([{decimal}]\d*)?|[{decimal}]\d+)(e[+-]?\d+)?$")
    text = pc.replace_substring_regex(text.filter(valid), rf"^\+|{group}", "")
    values = np.full(len(cells), np.nan)
    values[valid] = pc.cast(pc.replace_substring(text, ",", "."), pa.float64())
    return np.where(np.isfinite(values), values / np.where(percent, 100, 1), np.nan)


def decimal_mark(columns: Iterable[Cells]) -> str | None:
    """The one mark that the columns show, if any: 0.25 and 1.234,5 show it, 1,234 does not."""
    marks = set()
    for cells in columns:
        point, comma = (np.isfinite(numbers(cells, mark)).sum() for mark in ".,")
        if point != comma:
            marks.add("." if point > comma else ",")
    return marks.pop() if len(marks) == 1 else None


def without_units(cells: Cells, marked: Array) -> tuple[Cells, Array]:
    """The cells without a unit such as kg, and the unit of each marked one, be it kg, $ or %."""
    text = plain(cells.filter(marked))
    signs = pc.extract_regex(text, rf"^[(+-]*(?P<before>{_BEFORE})|(?P<after>{_AFTER})\)?$")
    found = pc.binary_join_element_wise(*signs.flatten(), "")
    number, unit = pc.extract_regex(text, _MEASURE).flatten()
    encoded = pc.coalesce(found, unit, "").dictionary_encode()
    names = np.array([_unit_name(own) for own in encoded.dictionary.to_pylist()])
    units = np.full(len(cells), "", names.dtype)
    units[marked] = names[np.asarray(encoded.indices)]
    if number.null_count < len(number):
        cells = pc.replace_with_mask(cells, pa.array(marked), pc.coalesce(number, text))
    return cells, units


def _unit_name(unit: str) -> str:
    unit = unit.strip(" .")
    unit = _SAME_UNIT.get(unit, unit)
    return unit if len(unit) < 3 or "/" in unit or is_currency(unit) else unit.removesuffix("s")


def is_currency(unit: str) -> bool:
    signs = (unicodedata.category(sign) == "Sc" or sign in "元원" for sign in unit)
    return any(signs) or unit in _CODES.split("|")


def is_measure(unit: str) -> bool:
    return unit not in ("", "%") and not is_currency(unit)


def seconds(cells: Cells, marked: Array) -> Array:
    """The length of each marked cell that is a duration, such as 0 days 00:26:05, else NaN."""
    values = np.full(len(cells), np.nan)
    for i in np.flatnonzero(marked & matches(cells, f"^{_DURATION}$")):
        values[i] = np.array(re.findall(_DURATION, cells[i].as_py())[0], float) @ [
            86400,
            3600,
            60,
            1,
        ]
    return values


def truth_values(keys: set[str]) -> dict[str, float]:
    """Those of a column's levels that say yes (1) and no (0) in one language.

    A lone word among other levels, such as the country NO, says neither.
    """
    language = max(_LANGUAGES, key=lambda words: len(keys & words.keys()))
    found = {word: language[word] for word in keys & language.keys()}
    return found if len(found) == len(keys) or len(set(found.values())) == 2 else {}
