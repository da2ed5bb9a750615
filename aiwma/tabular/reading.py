"""Read CSV, TSV, xlsx and Parquet files as people save them."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from aiwma.errors import InputError, count, listing
from aiwma.tabular.table import Table, column_names
from aiwma.tabular.text import decode
from aiwma.tabular.values import Cells, decimal_mark, key, name_key

Row = tuple[int, list[str]]  # its number in the file, and its cells

_HEAD = 60  # rows searched for the header
_BATCH = 20_000  # rows held as Python strings at once
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?|average:?|mean:?")
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file; save it as plain xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF file, not a table",
}


def read_table(
    path: Path,
    expected: Sequence[str],
    sheet: str | None = None,
    decimal: str | None = None,
    na_values: Sequence[str] | None = None,
) -> Table:
    """Read a file by its content, whatever its extension.

    `expected` holds column names that help to tell the header from the rows above it. `decimal`
    settles numbers such as 1,234, where the column itself does not.
    """
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    wanted = {name_key(name) for name in expected}
    for signature, kind in _FOREIGN.items():
        if data.startswith(signature):
            raise InputError(f"{path.name} is {kind}")
    if data.startswith(b"PK\x03\x04"):
        table = _read_xlsx(path.name, data, wanted, sheet)
    elif sheet is not None:
        raise InputError(f"{path.name} is not an xlsx workbook, so it has no sheet {sheet!r}")
    elif data.startswith(b"PAR1\x15"):
        table = _read_parquet(path.name, data)
    else:
        table = _read_text(path.name, data, wanted)
    if not len(table.rows):
        raise InputError(f"{path.name} has no rows of data below its header")
    if na_values is not None:
        table = replace(table, na_values=tuple(code.strip() for code in na_values))
    corner = (cells[:1000] for cells in islice(table.columns.values(), 200))
    return replace(table, decimal=table.decimal or decimal or decimal_mark(corner))


def _read_parquet(name: str, data: bytes) -> Table:
    try:
        typed = pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
    except (pa.ArrowException, OSError):
        raise InputError(f"{name} is a damaged or incomplete Parquet file") from None
    return Table.from_arrow(typed, name)


def _read_xlsx(name: str, data: bytes, wanted: set[str], sheet: str | None) -> Table:
    import openpyxl

    sheets: dict[str, list[tuple[object, ...]]] = {}
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and other decoration
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for page in book.worksheets:
                if key(page.title) == key(sheet) if sheet else page.sheet_state == "visible":
                    page.reset_dimensions()  # some programs record a wrong size
                    sheets[page.title] = list(page.values)
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{name} is damaged, or is an archive but no xlsx workbook") from None
    if not sheets:
        raise InputError(f"{name} has no sheet {sheet!r}: it has {listing(book.sheetnames)}")

    def rows(title: str) -> Iterator[Row]:
        return enumerate(([_text(value) for value in row] for row in sheets[title]), 1)

    title = max(sheets, key=lambda title: _header(list(islice(rows(title), _HEAD)), wanted)[0])
    notes = [f"{name}: read the sheet {title!r}, of {listing(sheets)}"] if len(sheets) > 1 else []
    table = _assemble(name, rows(title), wanted, notes, ragged=True)
    # Only numbers stored as text can have a decimal comma: `_text` gives the others a point.
    fractions = any(
        isinstance(value, float) and value % 1 for row in sheets[title] for value in row
    )
    return replace(table, decimal="." if fractions else None)


def _text(value: object) -> str:
    return "" if value is None else str(value).removesuffix(" 00:00:00")


def _read_text(name: str, data: bytes, wanted: set[str]) -> Table:
    notes: list[str] = []
    text = decode(name, data, notes, others="xlsx, Parquet, or ")
    csv.field_size_limit(2**31 - 1)

    def rows(text: str, separator: str, strict: bool) -> Iterator[Row]:
        lines = (line[0] for line in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text))
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
        number = 1
        try:
            for cells in reader:
                yield number, cells
                number = reader.line_num + 1
        except csv.Error:
            raise InputError(f"{name}, row {number}: a quotation mark is left unpaired") from None

    def merit(separator: str) -> tuple[tuple[int, int], int]:
        head = list(islice(rows(text, separator, strict=False), _HEAD))
        score, position = _header(head, wanted)
        return score, -sum(len(cells) > len(head[position][1]) for _, cells in head)

    separator = max(",;\t|", key=merit)
    table = _assemble(name, rows(text, separator, strict=True), wanted, notes, ragged=False)
    return replace(table, separator=separator)


def _header(head: list[Row], wanted: set[str]) -> tuple[tuple[int, int], int]:
    """The score and position of the first row with the most expected names, then the most words."""
    scores = []
    for _, cells in head:
        names = {name_key(cell) for cell in cells}
        words = sum(bool(re.search(r"[^\d\s.,+e-]|^e", name)) for name in names)
        scores.append((len(names & wanted), words))
    best = max(scores, default=(0, 0))
    return best, scores.index(best) if scores else 0


def _filled(cells: list[str]) -> bool:
    return bool("".join(cells).strip())


def _assemble(
    name: str, rows: Iterator[Row], wanted: set[str], notes: list[str], ragged: bool
) -> Table:
    """Find the header, and gather the rows below it into columns.

    In a spreadsheet (`ragged`), rows of unequal length say nothing about lost separators.
    """
    head = list(islice(rows, _HEAD))
    if not any(_filled(cells) for _, cells in head):
        raise InputError(f"{name} is empty")
    (_, words), position = _header(head, wanted)
    if not words and not wanted & {name_key(cell) for cell in head[position][1]}:
        raise InputError(f"{name} has no header: its first row must name the columns")
    header = head[position][1]
    named = max(i for i, cell in enumerate(header, 1) if cell.strip())
    width = len(header)
    body = chain(head[position + 1 :], rows)
    if ragged:
        stored = list(body)
        body, width = chain(stored), max([width, *(len(cells) for _, cells in stored)])
    above = [number for number, cells in head[:position] if _filled(cells)]
    events = {"skipped {} above the header": above}

    def records() -> Iterator[Row]:
        for number, cells in _data_rows(body, header, named, events):
            if _filled(cells[width:]):
                raise InputError(
                    f"{name}, row {number}: {count(len(cells), 'cell')} under a header of {width}. "
                    "Put quotes around a value that contains the separator"
                )
            if len(cells) < named and not ragged:
                events.setdefault("took the absent cells of {} as empty", []).append(number)
            yield number, cells[:width] + [""] * (width - len(cells))

    numbers: list[int] = []
    parts: list[list[Cells]] = [[pa.array([], pa.string())] for _ in range(width)]
    stream = records()
    while batch := list(islice(stream, _BATCH)):
        numbers += (number for number, _ in batch)
        for part, cells in zip(parts, zip(*(row for _, row in batch), strict=True), strict=True):
            part.append(pa.array(cells, pa.string()))
    for event, where in events.items():
        if where:
            notes.append(f"{name}: {event.format(count(len(where), 'row'))} ({listing(where)})")
    titles = header + [""] * (width - len(header))
    columns = {
        column: cells
        for column, title, cells in zip(
            column_names(name, titles), titles, map(pa.concat_arrays, parts), strict=True
        )
        if title.strip() or pc.any(pc.not_equal(pc.utf8_trim_whitespace(cells), "")).as_py()
    }
    return Table(name, columns, np.array(numbers), None, notes)


def _data_rows(
    body: Iterable[Row], header: list[str], named: int, events: dict[str, list[int]]
) -> Iterator[Row]:
    """Pass on the records, and enter in `events` the rows that are none."""
    held: list[Row] = []  # rows that are a footer unless a record follows them
    blank: list[int] = []
    labels: set[str] = set()  # "Average" is a level, and no footer, if it comes twice
    for number, cells in body:
        if not _filled(cells):
            blank.append(number)
            continue
        first = next(cell for cell in cells if cell.strip()).strip()
        alone = named > 1 and not _filled(cells[1:])
        if cells == header:
            events.setdefault("skipped {} repeating the header", []).append(number)
        elif first.startswith("```") or (
            re.match(r"#(\s|$)", first) and (alone or len(cells) < named)
        ):
            events.setdefault("skipped {} of comment", []).append(number)
        elif (_TOTAL.fullmatch(first.lower()) and first not in labels) or (
            alone and re.search(r"[^\W\d]", first) and (blank or held or len(cells) == 1)
        ):
            held.append((number, cells))
            labels.add(first)
        else:
            if blank:
                events.setdefault("skipped {} without content", []).extend(blank)
            yield from held
            yield number, cells
            held, blank = [], []
    events["skipped {} of totals or notes below the data"] = [number for number, _ in held]
