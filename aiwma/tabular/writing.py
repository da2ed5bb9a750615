"""Write the tables and the figure of `aiwma fit`, each whole or not at all."""

import csv
import io
import os
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from aiwma.arrays import Array
from aiwma.errors import InputError, listing
from aiwma.files import atomic
from aiwma.tabular import values as cells
from aiwma.tabular.columns import Column, as_text, kind_of
from aiwma.tabular.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
FIGURES = (".png", ".pdf", ".svg")
XLSX_ROWS, XLSX_COLUMNS = 2**20, 2**14
_TYPED = (".xlsx", ".parquet")
_SIGNED_NUMBER = r"(?i)^\s*[+-]\p{Sc}?([\d.,'’\pZ]+(e[+-]?\d+)?|inf)\pZ?[%\p{Sc}]?\s*$"

# Not 007, 12E3 or a code of 16 digits: as numbers, these would lose what the user typed.
_PLAIN_NUMBER = r"^-?(0|[1-9]\d{0,14})(\.\d+)?(e[+-]\d\d)?$"


def check_outputs(
    inputs: Sequence[Path | None],
    tables: Sequence[Path | None],
    figure: Path | None = None,
    model: Path | None = None,
) -> None:
    """Refuse, before any work is done, an output that would destroy a file or mislead."""

    def same(a: Path, b: Path) -> bool:
        return a.samefile(b) if a.exists() and b.exists() else a.resolve() == b.resolve()

    outputs = [*tables, figure, model]
    for i, path in enumerate(outputs):
        if path is None:
            continue
        if any(same(path, other) for other in inputs if other):
            raise InputError(f"{path} is an input, and would be overwritten: choose another name")
        if any(same(path, other) for other in outputs[:i] if other):
            raise InputError(f"{path} is named for two outputs")
        if path.exists() and not path.is_file():
            raise InputError(f"cannot write {path}: it is a folder or a device, not a file")
        suffixes = TABLES if i < len(tables) else FIGURES
        if i <= len(tables) and path.suffix.lower() not in suffixes:
            raise InputError(f"cannot write {path}: the name must end in {', '.join(suffixes)}")


def write_predictions(
    path: Path | None, target: Table, new: Mapping[str, Array], guard: bool = False
) -> list[str]:
    """Write the target's own cells and the `new` columns, and return any warnings.

    Without a path, CSV goes to standard output. With `guard`, text output has an apostrophe
    before each name and cell that a spreadsheet would run as a formula.
    """
    suffix = path.suffix.lower() if path else ".csv"
    if suffix == ".parquet" and target.schema is not None:
        table = pa.table(list(target.data.values()), schema=target.schema)
    else:
        table = pa.table({column: _output(target, column, suffix) for column in target.data})
    for title, values in new.items():
        table = table.append_column(title, pa.array(values, from_pandas=True))
    alerts: list[str] = []
    if suffix not in _TYPED:
        table, alerts = (_guarded(table), []) if guard else (table, _formula_warning(table))
    if path is None:
        _print(table)
    else:
        _save(path, table)
    return alerts


def _output(table: Table, name: str, suffix: str) -> Column:
    column = table.data[name]
    text = table.columns[name] if name in table.columns else as_text(column)
    if suffix in _TYPED and kind_of(column) in ("number", "boolean", "date", "duration"):
        return column if suffix == ".parquet" or _fits_a_sheet(column) else text
    if table.schema is not None:
        return text
    if name in table.columns:
        text = _with_decimal_points(table, name)
    return _typed(text) if suffix in _TYPED else text


def _fits_a_sheet(column: Column) -> bool:
    """A sheet has no time zones, no infinity and only 15 digits."""
    if kind_of(column) != "number":
        return getattr(column.type, "tz", None) is None
    largest = pc.max(pc.abs(column.cast(pa.float64(), safe=False))).as_py() or 0
    return not largest >= (np.inf if pa.types.is_floating(column.type) else 1e15)


def _formulas(column: Column) -> Array:
    """Mark the text that starts as a formula does, and is neither a number nor a lone sign."""
    if kind_of(column) != "text":
        return np.zeros(len(column), bool)
    text = as_text(column)
    marked = np.array(cells.matches(text, r"^\s*[=+\-@]+[^=+\-@]"))
    marked[marked] = ~cells.matches(text.filter(marked), _SIGNED_NUMBER)
    return marked


def _guarded(table: pa.Table) -> pa.Table:
    def guard(column: Column) -> Column:
        if not (marked := _formulas(column)).any():
            return column
        return pc.if_else(marked, pc.binary_join_element_wise("'", column, ""), column)

    names = guard(pa.array(table.column_names)).to_pylist()
    return pa.table([guard(column.combine_chunks()) for column in table.columns], names=names)


def _formula_warning(table: pa.Table) -> list[str]:
    titles = _formulas(pa.array(table.column_names))
    names = [
        name
        for name, title, column in zip(table.column_names, titles, table.columns, strict=True)
        if title or _formulas(column.combine_chunks()).any()
    ]
    warning = (
        f"a spreadsheet may run the name or cells of {listing(names)} as formulas, since they "
        "start with =, +, - or @. To prevent that, give --guard-formulas or write xlsx"
    )
    return [warning] if names else []


def _print(table: pa.Table) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    try:
        _write_text(sys.stdout, table, ",")
        sys.stdout.flush()
    except BrokenPipeError:  # `| head` has seen enough, and Python would flush again on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _with_decimal_points(table: Table, name: str) -> cells.Cells:
    """Respell a column of decimal commas, so that it agrees with the predictions."""
    text = table.columns[name]
    european = table.decimal == "," or table.separator == ";"  # elsewhere 1,2 may be a list
    if not european or table.mark(name) != ",":
        return text
    if "." in table.marks.values() and cells.may_list_boxes(text):
        return text
    if not (np.isfinite(cells.numbers(text, ",")) | cells.no_number(text)).all():
        return text
    return pc.replace_substring(pc.replace_substring_regex(text, r"(\d)\.", r"\1"), ",", ".")


def _typed(text: cells.Cells) -> cells.Cells:
    """Numbers, if the column holds plain numbers and nothing else."""
    trimmed = pc.utf8_trim_whitespace(text)
    number = cells.matches(trimmed, _PLAIN_NUMBER)
    if not number.any() or not (number | cells.no_number(text)).all():
        return text
    whole = not cells.matches(trimmed.filter(number), "[.e]").any()
    return pc.cast(pc.if_else(number, trimmed, None), pa.int64() if whole else pa.float64())


def write_table(path: Path, table: pa.Table) -> None:
    """Write a table of our own making, in which no name may pass for a formula."""
    _save(path, table if path.suffix.lower() in _TYPED else _guarded(table))


def _save(path: Path, table: pa.Table) -> None:
    suffix = path.suffix.lower()
    with atomic(path.resolve()) as partial:
        if suffix == ".parquet":
            pq.write_table(table, partial)
        elif suffix == ".xlsx":
            _write_xlsx(partial, table)
        else:
            with partial.open("w", encoding="utf-8", newline="") as file:
                _write_text(file, table, "\t" if suffix == ".tsv" else ",")


def _rows(table: pa.Table) -> Iterator[Sequence[Any]]:
    yield table.column_names
    for batch in table.to_batches(20_000):
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)


def _write_text(file: TextIO, table: pa.Table, separator: str) -> None:
    # Told to end its lines in \n, the csv module would leave a cell with \r in it unquoted.
    unix = SimpleNamespace(write=lambda line: file.write(line.removesuffix("\r\n") + "\n"))
    csv.writer(unix, delimiter=separator).writerows(_rows(table))


def _write_xlsx(path: Path, table: pa.Table) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell

    if len(table) >= XLSX_ROWS:
        raise InputError(f"{len(table):,} rows do not fit in an xlsx sheet: write CSV or Parquet")
    if table.num_columns > XLSX_COLUMNS:
        raise InputError(f"{table.num_columns:,} columns do not fit in an xlsx sheet: write CSV")
    if any(
        isinstance(value, str) and (len(value) > 32_767 or ILLEGAL_CHARACTERS_RE.search(value))
        for row in _rows(table)
        for value in row
    ):
        raise InputError("xlsx cannot hold a control character or so long a text: write CSV")
    with path.open("wb") as file:
        book = Workbook(write_only=True)
        sheet = book.create_sheet()

        def literal(text: str) -> Cell:
            cell = Cell(sheet, row=1, column=1, value=text)
            cell.data_type = "s"  # or "=1+1" would become a formula
            return cell

        for row in _rows(table):
            # A sheet has no infinity, and would leave the cell empty.
            spelled = (str(value) if value in (np.inf, -np.inf) else value for value in row)
            sheet.append([literal(value) if isinstance(value, str) else value for value in spelled])
        book.save(file)


def write_figure(path: Path, figure: "Figure") -> list[str]:
    """Save the figure, and return a warning if its font lacks some of the user's characters."""
    from matplotlib import rc_context

    kind = path.suffix.lower().removeprefix(".")
    with (
        atomic(path.resolve()) as partial,
        rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        figure.savefig(partial, format=kind, dpi=150)
    if kind != "svg" and any("Glyph" in str(warning.message) for warning in caught):
        return [f"the font of {path.name} lacks characters of the column names; .svg keeps them"]
    return []
