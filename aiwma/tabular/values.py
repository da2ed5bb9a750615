"""What the text of a cell means: a number, a date, a word or nothing."""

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
    text = pc.replace_substring_regex(text, r"^([+-]?)[$€£¥] ?| ?[$€£¥%]$", r"\1")
    text = pc.replace_substring_regex(text, r"^\([$€£¥]?(.+)\)$", r"-\1")  # accountants' minus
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
