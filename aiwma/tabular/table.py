"""A user's table: named columns as they were typed or stored, and where each row came from."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from aiwma.arrays import Array
from aiwma.errors import InputError, listing
from aiwma.tabular.columns import Column, as_numbers, as_text, from_series, kind_of
from aiwma.tabular.values import (
    NO_TEXT,
    Cells,
    decimal_mark,
    key,
    matches,
    name_key,
    numbers,
    plain_numbers,
)

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Table:
    name: str  # of the file, for messages
    data: dict[str, Column]  # text as typed, or a typed file's own columns
    rows: Array  # each row's number, as an editor or a spreadsheet shows it
    decimal: str | None  # the file's decimal mark, if it is known
    notes: list[str]  # what the reader skipped or assumed
    separator: str = ","
    row_labels: tuple[str, ...] = ()  # copied to the output, and absent from `columns`
    codes: dict[str, Column] = field(default_factory=dict)  # the numbers behind value labels
    na_values: tuple[str, ...] | None = None  # in place of the usual spellings of a gap
    schema: Any = None  # a typed file's own, from which pandas restores its index
    sheet: str | None = None  # its title, in a workbook
    spelled: dict[str, Cells] = field(default_factory=dict)  # a sheet's typed columns, as text
    uncalculated: dict[str, list[int]] = field(default_factory=dict)  # rows with bare formulas

    @classmethod
    def from_arrow(cls, arrow: pa.Table, name: str) -> "Table":
        names = column_names(name, arrow.column_names)
        data = {own: cells.combine_chunks() for own, cells in zip(names, arrow, strict=True)}
        index = tuple(own for own in names if own.startswith("__index_level_"))
        rows = np.arange(1, len(arrow) + 1)
        return cls(name, data, rows, ".", [], row_labels=index, schema=arrow.schema)

    @classmethod
    def from_frame(cls, frame: "pd.DataFrame", name: str) -> "Table":
        """The frame's columns. Its index names the rows in messages."""
        names = _distinct(name, [str(label) for label in frame.columns])
        data = {own: from_series(frame.iloc[:, j]) for j, own in enumerate(names)}
        return cls(name, data, frame.index.to_numpy(), ".", [])

    @cached_property
    def columns(self) -> Mapping[str, Cells]:
        """Each column as text, which is empty where a typed column has no value."""
        return _Texts(
            {n: c for n, c in (self.data | self.spelled).items() if n not in self.row_labels}
        )

    @cached_property
    def _names(self) -> dict[str, list[str]]:
        names = defaultdict(list)
        for name in self.columns:
            names[name_key(name)].append(name)
        return names

    def find(self, name: str) -> str | None:
        """The column of that name or, failing that, the one that differs in case or spacing."""
        if name in self.columns:
            return name
        alike = self._names.get(name_key(name), [])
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
            data={name: cells.filter(rows) for name, cells in self.data.items()},
            rows=self.rows[rows],
            spelled={name: cells.filter(rows) for name, cells in self.spelled.items()},
            codes={name: cells.filter(rows) for name, cells in self.codes.items()},
        )

    def cell(self, name: str, position: int) -> str:
        """Point a user to one cell."""
        text = self.columns[name][int(position)].as_py()
        return f"{self.name}, row {self.rows[position]}: column {name!r} holds {text[:40]!r}"

    def kind(self, name: str) -> str:
        """One of text, number, boolean, category, date and duration.

        Whatever uses a column asks this first, so here one without its values is refused.
        """
        if (
            name in self.uncalculated
            and (stale := np.isin(self.rows, self.uncalculated[name])).any()
        ):
            raise InputError(
                f"{self.name}, row {listing(self.rows[stale])}: column {name!r} holds formulas "
                "that were never calculated. Open the workbook, recalculate and save it"
            )
        return kind_of(self.data[name])

    def missing(self, name: str) -> Array:
        """Mark the cells without a value: nulls, empty text and the codes for a gap."""
        if self.kind(name) not in ("text", "category") and not self.na_values:
            return np.asarray(self.data[name].is_null(nan_is_null=True))
        encoded = self.columns[name].dictionary_encode()
        spellings = encoded.dictionary.to_pylist()
        if self.na_values is None:
            gaps = np.array([key(text) in NO_TEXT for text in spellings], bool)
        else:
            gaps = np.array([text.strip() in ("", *self.na_values) for text in spellings], bool)
            codes = numbers(pa.array(self.na_values, pa.string()), ".")  # 999 is also 999.0
            gaps |= np.isin(numbers(encoded.dictionary, self.decimal or "."), codes)
        return gaps.take(np.asarray(encoded.indices))

    def mark(self, name: str) -> str | None:
        """A column's decimal mark: what its own cells show, or else what the file does."""
        return decimal_mark(self.columns[name]) or self.decimal

    def numbers(self, name: str) -> Array:
        """A column's values, with NaN in every cell that holds no finite number.

        Booleans are 0 and 1, durations are in seconds, and value labels give their codes.
        """
        if name in self.codes or self.kind(name) not in ("text", "category"):
            values = as_numbers(self.codes.get(name, self.data[name]))
        else:
            values = self._parsed(name)
        return np.where(self.missing(name), np.nan, values) if self.na_values else values

    def _parsed(self, name: str) -> Array:
        cells = self.columns[name]
        clear = self.decimal == "." or pc.all(pc.ascii_is_decimal(cells)).as_py()
        if clear and (values := plain_numbers(cells)) is not None:
            return np.where(np.isfinite(values), values, np.nan)
        self.require_clear(name)
        return numbers(cells, self.mark(name) or ".")

    def require_clear(self, name: str, points_too: bool = False) -> None:
        """Refuse 1,234 where nothing shows the decimal mark, and 1.290 where there is doubt."""
        if self.decimal or self.mark(name):
            return
        cells = self.columns[name]
        values = numbers(cells, ".")
        unclear = np.abs(values - numbers(cells, ",")) > 0
        if not unclear.any():
            return
        # Whoever writes the decimal 1.290 does not write 2, and seldom 626, beside it.
        whole = np.abs(values[~unclear & ~np.isnan(values)]).max(initial=0)
        padded = np.asarray(pc.match_substring_regex(cells, r"\.\d\d0")).any()
        points_too |= self.separator == ";" or set(self.marks.values()) == {","}
        if not (points_too or whole > (0 if padded else 10 * np.abs(values[unclear]).min())):
            unclear &= np.asarray(pc.match_substring(cells, ","))
        if unclear.any():
            raise InputError(
                f"{self.cell(name, int(unclear.argmax()))}, and nothing shows whether that "
                "mark is decimal or separates thousands. Save the table as xlsx, or name the "
                "decimal mark with `aiwma fit --decimal`"
            )

    @cached_property
    def marks(self) -> dict[str, str]:
        """The decimal marks that the first rows of the first columns show."""
        corner = ((name, cells[:1000]) for name, cells in islice(self.columns.items(), 200))
        marked = ((name, cells) for name, cells in corner if matches(cells, "[.,，．]").any())
        return {name: mark for name, cells in marked if (mark := decimal_mark(cells))}


class _Texts(Mapping[str, Cells]):
    """Spells a typed column out when it is first asked for."""

    def __init__(self, data: dict[str, Column]) -> None:
        self._data = data
        self._spelled: dict[str, Cells] = {}

    def __getitem__(self, name: str) -> Cells:
        if name not in self._spelled:
            self._spelled[name] = as_text(self._data[name])
        return self._spelled[name]

    def __contains__(self, name: object) -> bool:
        return name in self._data

    def __iter__(self) -> Iterator[str]:
        return iter(self._data)

    def __len__(self) -> int:
        return len(self._data)


def column_names(name: str, titles: Iterable[str]) -> list[str]:
    """A file's titles, each on one line and none of them empty."""
    names = [" ".join(title.split()) or f"unnamed {i}" for i, title in enumerate(titles, 1)]
    return _distinct(name, names)


def _distinct(name: str, names: list[str]) -> list[str]:
    repeated = [column for column, times in Counter(names).items() if times > 1]
    if repeated:
        raise InputError(f"{name} has more than one column named {listing(repeated)}")
    return names
