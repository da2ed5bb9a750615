"""What the text of a cell means: a number, a date, a word or nothing."""

import re
import unicodedata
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
MAX_LEVELS = 20  # more distinct quantities, or boxes to tick, are taken for numbers
_MILLI = "m(?:Wh?|V|J|N|Pa|Hz|Ω)"  # which without their case would pass for mega

_CODES = (
    "usd|eur|gbp|jpy|cny|rmb|inr|chf|cad|aud|nzd|sek|nok|dkk|isk|pln|czk|huf|ron|bgn|rub|uah|brl"
    "|mxn|ars|clp|zar|ngn|kes|egp|aed|sar|ils|krw|hkd|sgd|twd|thb|idr|myr|php|vnd|pkr|bdt"
    "|rs|rp|rm|kr|fr|zł|kč|руб|грн"
)
_SIGN = r"[a-z]{0,3}\p{Sc}|[円元원]"
# Most codes need a space or a point before a number, since rs123 is an identifier.
_BEFORE = rf"(?:{_SIGN}|%) ?|(?:{_CODES})(?:\. ?| )|usd|eur|gbp|jpy|cny|inr|chf"
_AFTER = rf" ?(?:{_SIGN}|%)| (?:{_CODES})\.?"
_NAMED = re.compile(f"{_CODES}|元|원")
_SAME_UNIT = {"usd": "$", "us$": "$", "eur": "€", "gbp": "£", "jpy": "¥", "円": "¥", "inr": "₹"}
_MEASURE = (
    rf"^(?:{_BEFORE})?(?P<number>[+-]?[\d.,' ’]*\d) ?"
    r"(?P<unit>(?:/?[\pL°‰]|\p{Sc})[\pL\p{Sc}°/. ]{0,11}[23]?)$"
)
_FOREIGN = r"[^\P{Nd}0-9]|\p{Cf}|[٫٬٪]"
_ARABIC_MARKS = {"٫": ".", "٬": " ", "٪": "%"}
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
    """The form in which text is compared: without case, padding or encoding quirks."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def level_key(level: str) -> str:
    """The same for levels. A full stop after a word does not count, and mW is not MW."""
    milli = re.search(rf"(?<![^\W\d]){_MILLI}\b", level)
    form = re.sub(r"(?<=[^\W\d])\.$", "", key(level))
    return form.replace(key(milli[0]), milli[0]) if milli else form


def name_key(name: str) -> str:
    """The form in which column names are compared: `Size Kg` is `size_kg`."""
    return key(name.replace("_", " "))


def matches(cells: Cells, pattern: str) -> Array:
    return np.asarray(pc.match_substring_regex(cells, pattern))


def plain(cells: Cells) -> Cells:
    """Trim, lower the case, and spell any script's digits, signs and spaces in ASCII."""
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.utf8_normalize(cells, "NFKC")
        if (foreign := matches(cells, _FOREIGN)).any():
            spelled = ["".join(map(_ascii, text)) for text in cells.filter(foreign).to_pylist()]
            cells = pc.replace_with_mask(cells, pa.array(foreign), pa.array(spelled, cells.type))
        cells = pc.replace_substring_regex(cells, "[−–]", "-")
    return pc.utf8_lower(pc.utf8_trim_whitespace(cells))


def _ascii(character: str) -> str:
    if unicodedata.category(character) == "Cf":  # unseen, as the marks of right-to-left text are
        return ""
    return str(unicodedata.decimal(character, _ARABIC_MARKS.get(character, character)))


def no_number(cells: Cells) -> Array:
    """Mark the cells that stand for a missing number."""
    return np.asarray(pc.is_in(plain(cells), pa.array(NO_NUMBER)))


def looks_like(cells: Cells, pattern: str) -> Array:
    return matches(plain(cells), pattern)


def _amounts(cells: Cells) -> Cells:
    """Plain text, with Rp1.500 as rp 1.500 and the round price 12,- as 12,0."""
    text = pc.replace_substring_regex(plain(cells), rf"^({_CODES})(\d+[.,]\d)", r"\1 \2")
    return pc.replace_substring_regex(text, r"(\d[.,])--?( |$)", r"\10\2")


def plain_numbers(cells: Cells) -> Array | None:
    """The values, if all are numbers as a program writes them. Patterns take ten times as long."""
    try:
        return np.asarray(cells.cast(pa.float64()))
    except pa.ArrowInvalid:
        return None


def numbers(cells: Cells, decimal: str) -> Array:
    """The finite number in each cell, else NaN, if `decimal` is the decimal mark."""
    text = _amounts(cells)
    percent = np.asarray(pc.match_substring(text, "%"))
    text = pc.replace_substring_regex(text, r"^\((.+)\)$", r"-\1")  # accountants' minus
    text = pc.replace_substring_regex(text, rf"^([+-]?)(?:{_BEFORE})|(?:{_AFTER})$", r"\1")
    text = pc.replace_substring_regex(text, r"^\((.+)\)$", r"-\1")  # as in $(12)
    group = "[{} '’]".format("," if decimal == "." else ".")
    lakhs = r"|[1-9]\d?(,\d\d)+,\d{3}" if decimal == "." else ""  # India's 12,34,567
    whole = rf"\d+|[1-9]\d{{0,2}}({group}\d{{3}})+{lakhs}"
    valid = matches(text, rf"^[+-]?(({whole})([{decimal}]\d*)?|[{decimal}]\d+)(e[+-]?\d+)?$")
    text = pc.replace_substring_regex(text.filter(valid), rf"^\+|{group}", "")
    values = np.full(len(cells), np.nan)
    values[valid] = pc.cast(pc.replace_substring(text, ",", "."), pa.float64())
    return np.where(np.isfinite(values), values / np.where(percent, 100, 1), np.nan)


def decimal_mark(cells: Cells) -> str | None:
    """The mark that a column shows, if any: 0.25 and 1.234,5 show it, 1,234 does not."""
    point, comma = (np.isfinite(numbers(cells, mark)).sum() for mark in ".,")
    return None if point == comma else "." if point > comma else ","


def may_list_boxes(cells: Cells) -> bool:
    """Whether each cell with a value could name some ticked boxes, as 2 and 1,3 do."""
    answers = cells.unique()
    answers = answers.filter(~no_number(answers))
    if not looks_like(answers, r"^[1-9]\d?([,;] ?[1-9]\d?)*$").all():
        return False
    lists = ([*map(int, re.split("[,;]", answer))] for answer in plain(answers).to_pylist())
    return all(len(set(boxes)) == len(boxes) and max(boxes) <= MAX_LEVELS for boxes in lists)


def without_units(cells: Cells, marked: Array) -> tuple[Cells, Array]:
    """The cells without a unit such as kg, and the unit of each marked one, be it kg, $ or %."""
    text = _amounts(cells.filter(marked))
    (before,) = pc.extract_regex(text, rf"^[(+-]*(?P<sign>{_BEFORE})").flatten()
    (after,) = pc.extract_regex(text, rf"(?P<sign>{_AFTER})\)?$").flatten()
    number, unit = pc.extract_regex(text, _MEASURE).flatten()
    (milli,) = pc.extract_regex(cells.filter(marked), rf"\d\PL?(?P<unit>{_MILLI})\s*$").flatten()
    sides = before.fill_null(""), pc.coalesce(milli, unit, after, "")
    encoded = pc.binary_join_element_wise(*sides, "|").dictionary_encode()
    names = np.array([_unit_name(*own.split("|")) for own in encoded.dictionary.to_pylist()])
    units = np.full(len(cells), "", names.dtype)
    units[marked] = names[np.asarray(encoded.indices)]
    if number.null_count < len(number):
        cells = pc.replace_with_mask(cells, pa.array(marked), pc.coalesce(number, text))
    return cells, units


def _unit_name(before: str, after: str) -> str:
    """One name for what stands around a number: $12 CAD is in cad, and $12k in $k."""
    before, after = (_SAME_UNIT.get(side.strip(" ."), side.strip(" .")) for side in (before, after))
    unit = after if is_currency(after) else before + after
    return unit if len(unit) < 3 or "/" in unit or is_currency(unit) else unit.removesuffix("s")


def is_currency(unit: str) -> bool:
    """Whether it is a currency alone, without a rate or a multiple as in €/h and 万円."""
    sign = re.fullmatch("[a-z]{0,3}(.)", unit)
    return bool(sign and unicodedata.category(sign[1]) == "Sc") or bool(_NAMED.fullmatch(unit))


def is_measure(unit: str) -> bool:
    return unit not in ("", "%") and not is_currency(unit)


def seconds(cells: Cells, marked: Array) -> Array:
    """The length of each marked cell that is a duration, such as 0 days 00:26:05, else NaN."""
    values = np.full(len(cells), np.nan)
    for i in np.flatnonzero(marked & matches(cells, f"^{_DURATION}$")):
        (parts,) = re.findall(_DURATION, cells[i].as_py())
        values[i] = np.array(parts, float) @ [86400, 3600, 60, 1]
    return values


def truth_values(keys: set[str]) -> dict[str, float]:
    """Those of a column's levels that say yes (1) and no (0) in one language.

    A lone word among other levels, such as the country NO, says neither. Nor do letters that
    are codes: beside several other such codes, or where F and N would become one level.
    """
    language = max(_LANGUAGES, key=lambda words: len(keys & words.keys()))
    found = {word: language[word] for word in keys & language.keys()}
    letters = {word for word in found if word.isascii() and word.isalpha() and len(word) == 1}
    codes = sum(len(word) == 1 and word.isalnum() for word in keys - found.keys())
    merging = len(letters) > len({found[letter] for letter in letters})
    if codes > 1 or (merging and (codes or len(letters) < 4)):
        found = {word: value for word, value in found.items() if word not in letters}
    return found if len(found) == len(keys) or len(set(found.values())) == 2 else {}
