"""What a column holds, in one table or in several: numbers in some unit, levels, and gaps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from aiwma.arrays import Array
from aiwma.errors import InputError
from aiwma.tabular import values as cells
from aiwma.tabular.table import Table
from aiwma.tabular.values import MAX_LEVELS

_LIST = r"^\s*\d\d?[,;]"


@dataclass(frozen=True)
class Variable:
    """One column through the rows of all its tables."""

    name: str
    places: list[tuple[Table, str]]  # each table, and its spelling of the name
    values: Array  # NaN where there is no number
    units: Array | None  # each number's own, such as $, % or kg; None if all are bare
    missing: Array  # as a number: a dash is missing here, but can be a level

    @classmethod
    def read(cls, name: str, tables: Sequence[Table]) -> "Variable":
        places = [(table, table.require(name)) for table in tables]
        values, units, missing = zip(*(_read(*place) for place in places), strict=True)
        joined = None
        if any(part is not None for part in units):
            sized = zip(values, units, strict=True)
            joined = np.concatenate([np.full(len(v), "") if u is None else u for v, u in sized])
        return cls(name, places, np.concatenate(values), joined, np.concatenate(missing))

    @cached_property
    def text(self) -> cells.Cells:
        return pa.concat_arrays([table.columns[own] for table, own in self.places])

    @cached_property
    def words(self) -> Array:
        return np.asarray(np.isnan(self.values) & ~self.missing)

    @cached_property
    def blank(self) -> Array:
        """Missing as a level, which a dash is not."""
        return np.concatenate([table.missing(own) for table, own in self.places])

    @property
    def labelled(self) -> bool:
        return any(own in table.codes for table, own in self.places)

    @cached_property
    def has_commas(self) -> bool:
        """Whether its numbers, if that is what it holds, have decimal commas."""
        texts = [(table, own) for table, own in self.places if table.kind(own) == "text"]
        return any(
            table.decimal == ","
            or (cells.matches(table.columns[own], ",").any() and table.mark(own) == ",")
            for table, own in texts
        )

    @cached_property
    def ticked(self) -> bool:
        """Whether cells such as 1,2 list the boxes that were ticked, and are no decimals."""
        for table, own in self.places:
            if table.kind(own) == "text" and cells.matches(table.columns[own], _LIST).any():
                answers = table.columns[own].filter(~table.missing(own))
                if cells.may_list_boxes(answers) and (
                    cells.matches(answers, ";|, |,.*,").any()
                    or "." in (table.decimal, *table.marks.values())
                ):
                    return True
        return False

    @property
    def kinds(self) -> set[str]:
        return {table.kind(own) for table, own in self.places}

    def cell(self, marked: Array) -> str:
        """Point a user to the first of the marked cells."""
        position = int(marked.argmax())
        for table, own in self.places:
            if position < len(table.rows):
                return table.cell(own, position)
            position -= len(table.rows)
        raise IndexError(position)

    def is_boolean(self) -> bool:
        """Whether it holds Booleans, or one language's words for them."""
        if "boolean" in self.kinds:
            return True
        if not self.words.any():
            return False
        spellings = self.text.filter(~self.missing).unique()
        if len(spellings) > MAX_LEVELS:
            return False
        keys = {cells.key(text) for text in spellings.to_pylist()}
        return keys <= cells.truth_values(keys).keys()

    @cached_property
    def is_numeric(self) -> bool:
        """Whether numbers prevail, or are too varied to be levels."""
        if "category" in self.kinds or self.is_boolean() or self.ticked:
            return False
        number = ~np.isnan(self.values)
        if self.units is None and not self.words.any():
            return bool(number.any())
        measured = np.zeros(len(number), bool)  # 10 mg, 2nd and 4b may just as well be levels
        units: list[str] = []
        if self.units is not None:
            units = [unit for unit in np.unique(self.units) if cells.is_measure(unit)]
            measured = np.isin(self.units, units) & ("duration" not in self.kinds)
        if (number & ~measured).sum() >= max(1, (self.words | measured).sum()):
            return True
        distinct = self.text.filter(self.words | measured).unique()
        quantities = int(cells.looks_like(distinct, cells.QUANTITY).sum())
        sizes = len(self.text.filter(measured).unique())
        if len(units) <= 3 and is_identifier(sizes, int((~self.missing).sum())):
            return True
        quantities = max(quantities, sizes if len(units) == 1 else 0)
        varied = len(np.unique(self.values[number & ~measured])) + quantities
        return varied > max(MAX_LEVELS, len(distinct) - quantities)

    def holds_dates(self) -> bool:
        dates = cells.looks_like(self.text.filter(self.words), cells.DATE).sum()
        return bool(dates > (~self.missing).sum() / 2)

    def flaw(self) -> str | None:
        """Why its values cannot serve as levels."""
        if self.missing.all():
            return "it is empty in the source"
        if self.holds_dates():
            return "it holds dates. To use them, derive numbers or levels such as the month"
        present = self.text.filter(~self.missing)
        if is_identifier(len(present.unique()), len(present)):
            return "nearly every row has its own text, as in an identifier"
        return None

    def as_truth(self) -> "Variable":
        """With 1 and 0 for the words that say yes and no."""
        if not self.words.any():
            return self
        encoded = self.text.dictionary_encode()
        truth = [cells.TRUTH.get(cells.key(t), np.nan) for t in encoded.dictionary.to_pylist()]
        values = np.where(self.words, np.take(truth, np.asarray(encoded.indices)), self.values)
        return replace(self, values=values)

    def unit(self, remedy: str) -> str:
        """The one unit of a column of numbers. Anything else in it is refused."""
        if self.words.any():
            others = f" (one of {self.words.sum():,} such cells)" if self.words.sum() > 1 else ""
            cell = self.cell(self.words)
            raise InputError(f"{cell}, which is not a finite number{others}. {remedy}")
        if self.units is None:
            return ""
        # Zero needs no unit, and ledgers show the currency in some rows only.
        counted = ~self.missing & ((self.units != "") | (self.values != 0))
        if all(map(cells.is_currency, set(np.unique(self.units)) - {""})):
            counted &= self.units != ""
        units, sizes = np.unique(self.units[counted], return_counts=True)
        if len(units) > 1:
            usual, other = (str(unit) for unit in units[np.argsort(-sizes, kind="stable")[:2]])
            raise InputError(
                f"{self.cell(counted & (self.units == other))}, {with_unit(other)}, among numbers "
                f"{with_unit(usual)}. Give the whole column one unit. {remedy}"
            )
        return str(units[0]) if len(units) else ""


def with_unit(unit: str) -> str:
    return f"in {unit!r}" if unit else "without a unit"


def is_identifier(distinct: int, rows: int) -> bool:
    return distinct > 0.9 * rows and distinct >= 5


def _read(table: Table, name: str) -> tuple[Array, Array | None, Array]:
    """The values, units and gaps of one table's column."""
    kind = table.kind(name)
    values = table.numbers(name)
    missing = np.isnan(values)
    if missing.any():
        missing &= table.missing(name)
    if kind == "duration":
        return values, np.where(missing, "", cells.SECONDS), missing
    if kind not in ("text", "category") or name in table.codes:
        return values, None, missing
    text = table.columns[name]
    words = np.isnan(values) & ~missing
    if not words.any() and cells.plain_numbers(text.filter(~missing)) is not None:
        return values, None, missing
    if table.na_values is None and np.isnan(values).any():
        missing[np.isnan(values)] |= cells.no_number(text.filter(np.isnan(values)))
    marked = ~missing & cells.matches(text, r"[^\d .,+-]") & cells.matches(text, r"\p{Nd}")
    if not marked.any():
        return values, None, missing
    bare, units = cells.without_units(text, marked)
    if bare is not text:  # the file's rules for the decimal mark hold here too
        values = replace(table, data={name: bare}).numbers(name)
    seconds = cells.seconds(text, marked & np.isnan(values))
    values = np.where(np.isnan(seconds), values, seconds)
    units = np.where(np.isnan(seconds), np.where(np.isnan(values), "", units), cells.SECONDS)
    return values, units if (units != "").any() else None, missing
