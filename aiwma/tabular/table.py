"""A user's table: named columns of text, exactly as typed, and where each row came from."""

from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from aiwma.arrays import Array
from aiwma.errors import InputError, listing
from aiwma.tabular.values import Cells, decimal_mark, name_key, numbers


@dataclass(frozen=True)
class Table:
    name: str  # of the file, for messages
    columns: dict[str, Cells]
    rows: Array  # each row's number, as an editor or a spreadsheet shows it
    decimal: str | None  # the file's decimal mark, if it is known
    notes: list[str]  # what the reader skipped or assumed
    separator: str = ","
    parquet: Any = None  # a Parquet file's own typed columns

    def find(self, name: str) -> str | None:
        """The column of that name or, failing that, the one that differs in case or spacing."""
        if name in self.columns:
            return name
        alike = [column for column in self.columns if name_key(column) == name_key(name)]
        if len(alike) > 1:
            raise InputError(f"{name!r} could be any of {listing(alike)} in {self.name}")
        return alike[0] if alike else None

    def require(self, name: str) -> str:
        found = self.find(name)
        if found is None:
            close = get_close_matches(name, self.columns, n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"it has {listing(self.columns, 12)}"
            raise InputError(f"{self.name} has no column {name!r}: {hint}")
        return found

    def select(self, rows: Array) -> "Table":
        """The rows that a Boolean array marks."""
        return replace(
            self,
            columns={name: cells.filter(rows) for name, cells in self.columns.items()},
            rows=self.rows[rows],
            parquet=None if self.parquet is None else self.parquet.filter(rows),
        )

    def cell(self, name: str, position: int) -> str:
        """Point a user to one cell."""
        text = self.columns[name][int(position)].as_py()
        return f"{self.name}, row {self.rows[position]}: column {name!r} holds {text[:40]!r}"

    def mark(self, name: str) -> str | None:
        """A column's decimal mark: what its own cells show, or else what the file does."""
        return decimal_mark([self.columns[name]]) or self.decimal

    def numbers(self, name: str) -> Array:
        """A column's values, with NaN in every cell that holds no finite number."""
        cells = self.columns[name]
        if self.decimal == ".":
            try:  # a clean column needs none of the patterns, which are ten times slower
                values = np.asarray(pc.cast(cells, pa.float64()))
                return np.where(np.isfinite(values), values, np.nan)
            except pa.ArrowInvalid:
                pass
        mark = self.mark(name)
        values = numbers(cells, mark or ".")
        if mark is None:
            unclear = np.abs(values - numbers(cells, ",")) > 0
            if self.separator != ";":  # there, a point alone gives no ground for doubt
                unclear &= np.asarray(pc.match_substring(cells, ","))
            if unclear.any():
                raise InputError(
                    f"{self.cell(name, int(unclear.argmax()))}, and nothing shows whether that "
                    "mark is decimal or separates thousands. Save the table as xlsx, or name the "
                    "decimal mark with `aiwma fit --decimal`"
                )
        return values
