"""Read a sheet of a workbook: xlsx, xlsm, xlsb, xls or ods."""

import datetime
import posixpath
import re
import zipfile
from dataclasses import dataclass, replace
from typing import Any
from xml.etree import ElementTree

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from aiwma.errors import InputError, listing
from aiwma.tabular import layout
from aiwma.tabular.columns import Column
from aiwma.tabular.contained import contained
from aiwma.tabular.memory import require_memory
from aiwma.tabular.source import Source
from aiwma.tabular.table import Table
from aiwma.tabular.values import key

_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
# An xlsx cell with a formula or an error: its attributes and its content.
_SPECIAL = re.compile(
    rb'<(?:\w+:)?c( [^>]*t="e"[^>/]*| [^>/]*(?=>\s*<(?:\w+:)?f\b))>(.*?)</(?:\w+:)?c>', re.DOTALL
)


@dataclass(frozen=True)
class _Sheet:
    title: str
    titles: list[str]  # of all that might have been meant
    rows: list[list[Any]]  # from A1, each without its trailing empty cells
    uncalculated: dict[int, list[int]]  # for a column's position, the numbers of such rows


def is_workbook(source: Source) -> bool:
    with zipfile.ZipFile(source.file) as archive:
        if not _PARTS & set(archive.namelist()):
            return False
        size = sum(
            entry.file_size for entry in archive.infolist() if "sheets/" not in entry.filename
        )
    require_memory(size, f"{source.name}, once unpacked,")
    return True


def read(source: Source) -> Table:
    sheet = contained(source.name, lambda: _load(source))
    source.require_room(len(sheet.rows), max(map(len, sheet.rows[: layout.HEAD]), default=0), 0)
    notes = []
    if len(sheet.titles) > 1:
        notes.append(f"{source.name}: read the sheet {sheet.title!r}, of {listing(sheet.titles)}")
    rows = enumerate(([_text(value) for value in row] for row in sheet.rows), 1)
    used = sorted({j for row in sheet.rows for j, value in enumerate(row) if value != ""})
    table, places = layout.assemble(source, rows, notes, occupied=used)

    data, faults = dict(table.data), {}
    body = [sheet.rows[number - 1] for number in table.rows]
    for name, j in places.items():
        if (column := _typed([row[j] if j < len(row) else "" for row in body])) is not None:
            data[name] = column
        if stale := set(sheet.uncalculated.get(j, ())).intersection(table.rows):
            faults[name] = sorted(stale)
    # Only numbers stored as text can have a decimal comma: `_text` gives the others a point.
    fractions = any(isinstance(value, float) and value % 1 for row in body for value in row)
    return replace(
        table,
        data=data,
        spelled={name: text for name, text in table.data.items() if data[name] is not text},
        decimal="." if fractions else None,
        sheet=sheet.title,
        uncalculated=faults,
    )


def _load(source: Source) -> _Sheet:
    source.file.seek(0)
    book = CalamineWorkbook.from_filelike(source.file)
    titles = [
        page.name
        for page in book.sheets_metadata
        if page.typ == SheetTypeEnum.WorkSheet
        and (
            key(page.name) == key(source.sheet)
            if source.sheet
            else page.visible == SheetVisibleEnum.Visible
        )
    ]
    if not titles:
        which = f"sheet {source.sheet!r}" if source.sheet else "visible sheet"
        raise InputError(f"{source.name} has no {which}: it has {listing(book.sheet_names)}")

    def cells(title: str, rows: int | None = None) -> list[list[Any]]:
        try:
            return book.get_sheet_by_name(title).to_python(skip_empty_area=False, nrows=rows)
        except CalamineError as error:
            if "Cell limit" not in str(error):
                raise
            raise InputError(
                f"{source.name}: the sheet {title!r} spans more cells than fit in memory. "
                "Delete any stray values far from the table, or save it as CSV"
            ) from None

    def merit(title: str) -> tuple[int, int]:
        head = cells(title, layout.HEAD)
        return layout.header([(0, list(map(_text, row))) for row in head], source.wanted)[0]

    title = max(titles, key=merit) if len(titles) > 1 else titles[0]
    rows = cells(title)
    uncalculated: dict[int, list[int]] = {}
    for number, j, error in _without_value(source, title):
        rows += ([] for _ in range(number - len(rows)))
        rows[number - 1] += [""] * (j + 1 - len(rows[number - 1]))
        rows[number - 1][j] = error
        if not error:
            uncalculated.setdefault(j, []).append(number)
    for row in rows:
        while row and row[-1] == "":
            row.pop()
    return _Sheet(title, titles, rows, uncalculated)


def _without_value(source: Source, title: str) -> list[tuple[int, int, str]]:
    """The row, the column and any text of each xlsx cell with an error or an uncalculated formula.

    Calamine gives these as empty or as 0, and either would pass for data.
    """
    from openpyxl.utils.cell import coordinate_to_tuple

    if not source.file.getvalue().startswith(b"PK"):
        return []
    with zipfile.ZipFile(source.file) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return []
        book = archive.read("xl/workbook.xml")
        pages = ElementTree.fromstring(book).iterfind(".//{*}sheet")
        page = next(page for page in pages if page.get("name") == title)
        link = next(value for name, value in page.items() if name.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        part = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
        xml = archive.read(posixpath.normpath(posixpath.join("/xl", part)).lstrip("/"))

    cells, zeros, calculated = [], [], False
    for attributes, content in _SPECIAL.findall(xml):
        if not (address := re.search(rb'\br="(\w+)"', attributes)):
            continue
        number, column = coordinate_to_tuple(address[1].decode())
        value = re.search(rb"[<:]v>([^<]+)<", content)
        if value and b't="e"' in attributes:
            cells.append((number, column - 1, value[1].decode()))
        elif not value and b't="str"' not in attributes:
            cells.append((number, column - 1, ""))
        elif value and value[1] == b"0":
            zeros.append((number, column - 1, ""))
        else:
            calculated = True
    # Some libraries store 0 for every formula, and ask the spreadsheet to calculate on opening.
    placeholders = not calculated and re.search(rb'fullCalcOnLoad="(1|true)"', book)
    return cells + zeros if placeholders else cells


def _text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value if isinstance(value, str) else str(value).removesuffix(" 00:00:00")


def _typed(values: list[Any]) -> Column | None:
    """The column with its type, if it holds only Booleans, only dates or only durations."""
    values = [None if value == "" else value for value in values]
    types = set(map(type, values)) - {type(None)}
    if types == {datetime.date, datetime.datetime}:
        midnight = datetime.time()
        values = [
            datetime.datetime.combine(value, midnight) if type(value) is datetime.date else value
            for value in values
        ]
    elif len(types) != 1 or types <= {str, int, float}:
        return None
    return pa.array(values)
