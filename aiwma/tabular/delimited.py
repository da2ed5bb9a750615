"""Read text whose cells are parted by a separator or aligned with spaces."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from aiwma.errors import InputError
from aiwma.tabular import layout
from aiwma.tabular.layout import Row
from aiwma.tabular.source import Source
from aiwma.tabular.table import Table
from aiwma.tabular.text import decode

_SEPARATORS = ",;\t|"
_CHUNK = 2**20


def read(source: Source) -> Table:
    notes: list[str] = []
    text = decode(
        source.name, source.file.getvalue(), notes, "a known format, or ", source.encoding
    )
    notes = [note + (". --encoding names another" if not source.encoding else "") for note in notes]
    source.file.close()
    if re.match(r'\s*(\[\s*)?\{\s*"|\s*<(\?xml|!doctype|html|table)', text[:200], re.IGNORECASE):
        raise InputError(f"{source.name} is JSON, XML or HTML: save the table as CSV or xlsx")
    csv.field_size_limit(2**31 - 1)

    start = text[: 4 * _CHUNK]
    heads = {
        separator: list(islice(_rows(source.name, start, separator, strict=False), layout.HEAD))
        for separator in _SEPARATORS + " "
    }
    headers = {separator: layout.header(head, source.wanted) for separator, head in heads.items()}

    def widths(separator: str) -> list[int]:
        """Of the header, and of the rows below it."""
        return [len(cells) for _, cells in heads[separator][headers[separator][1] :] if cells] or [
            0
        ]

    def merit(separator: str) -> tuple[tuple[int, int], int]:
        own, *below = widths(separator)
        return headers[separator][0], -sum(width > own for width in below)

    separator = max(_SEPARATORS, key=merit)
    # Any title or sentence falls apart at its spaces, so they count only where nothing else does.
    names, spaced_names = headers[separator][0][0], headers[" "][0][0]
    parted = np.median(widths(separator)) > 1 and widths(separator)[0] > 1
    if np.median(widths(" ")) > 1 and (spaced_names > names if names else not parted):
        separator = " "

    width = widths(separator)[0]
    lines = max(text.count("\n"), text.count("\r"))
    numeric = layout.numeric_width(heads[separator][headers[separator][1] + 1 :][-10:])
    source.require_room(
        lines, width, 4 * lines * width, numeric
    )  # the cells take the place of the text
    rows = _rows(source.name, text, separator, strict=True)
    if separator == " " and len(set(widths(" "))) > 1 and "  " in start and '"' not in start:
        rows = _aligned(text, heads[" "][headers[" "][1]][0]) or rows
    # Without quotes, 1,5 under one name is more likely a number than a row name and a cell.
    doubtful = separator == "," and not start.startswith('"')
    table, _ = layout.assemble(source, rows, notes, separator, doubtful)
    return replace(table, separator=separator)


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):  # in parts, as StringIO takes four bytes for a character
        end = text.find("\n", start + _CHUNK) + 1 or len(text)
        yield from io.StringIO(text[start:end], newline="")
        start = end


def _rows(name: str, text: str, separator: str, strict: bool) -> Iterator[Row]:
    lines = _lines(text)
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    number = 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name}, row {number}: a quotation mark is left unpaired") from None


def _aligned(text: str, header: int) -> Iterator[Row] | None:
    """Cut the lines where all of them are blank, so that a cell may be empty or hold a space."""
    lines = [line.rstrip() for line in _lines(text)]
    title, *body = lines[header - 1 :]
    filled = np.zeros(max(map(len, lines)) + 1, bool)
    for line in body:
        if not layout.is_rule([line]):
            filled[: len(line)] |= np.frombuffer(line.encode("utf-32-le"), np.uint32) != ord(" ")
    inked = filled.copy()
    inked[: len(title)] |= np.array([letter != " " for letter in title], bool)
    edges = np.flatnonzero(np.diff(inked, prepend=False)).reshape(-1, 2)
    spans: list[slice] = []
    for start, stop in edges.tolist():
        # One space away, a name without cells or cells without a name are a second word.
        if spans and start - spans[-1].stop == 1:
            named, used = title[start:stop].strip(), filled[spans[-1]].any()
            # Row names have no title either, but stand in every row.
            stray = not title[spans[-1]].strip() and not all(
                line[spans[-1]].strip() for line in body if line
            )
            if stray or not named or not used or not filled[start:stop].any():
                start = spans.pop().start
        spans.append(slice(start, stop))
    if len(spans) < 2:
        return None
    return ((n, [line[span].strip() for span in spans]) for n, line in enumerate(lines, 1))
