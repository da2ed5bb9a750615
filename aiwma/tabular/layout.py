"""Find the header and the records among the rows of a text file or a sheet."""

import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from aiwma.errors import InputError, count, listing
from aiwma.tabular.source import Source
from aiwma.tabular.table import Table, column_names
from aiwma.tabular.values import Cells, name_key

Row = tuple[int, list[str]]  # its number in the file, and its cells

HEAD = 60  # rows searched for the header
_BATCH = 200_000  # cells held as Python strings at once
_WORD = re.compile(r"[^\d\s.,+e-]|^e")
_NUMBER = re.compile(r"\s*[+-]?[.,]?\d[\d.,]*([eE][+-]?\d+)?\s*")


def header(head: list[Row], wanted: set[str]) -> tuple[tuple[int, int], int]:
    """The score and position of the first row with the most expected names, then the most words."""
    scores = []
    for _, cells in head:
        names = {name_key(cell) for cell in set(cells)}
        scores.append(
            (len(names & wanted), sum(bool(_WORD.search(name, 0, 200)) for name in names))
        )
    best = max(scores, default=(0, 0))
    return best, scores.index(best) if scores else 0


def numeric_width(rows: list[Row]) -> int:
    """How many columns hold a plain number in every one of the rows."""
    columns = zip(*(cells for _, cells in rows if cells), strict=False)
    return sum(all(map(_NUMBER.fullmatch, cells)) for cells in columns)


def is_rule(cells: list[str]) -> bool:
    """Whether the row is a drawn line, as under a header in Markdown or in a printed table."""
    if cells and cells[0].strip("-=+:| "):  # every row that starts with a negative number gets here
        return False
    return bool(re.fullmatch(r"[-=+:| ]*[-=]{3}[-=+:| ]*", " ".join(cells)[:500]))


def assemble(
    source: Source,
    rows: Iterator[Row],
    notes: list[str],
    separator: str | None = None,
    doubtful: bool = False,
    occupied: list[int] | None = None,
) -> tuple[Table, dict[str, int]]:
    """The table below the header, and the position of each of its columns in the rows.

    A sheet has no `separator` that could be lost, and tells which positions are `occupied`. If
    `doubtful`, whole numbers before the named cells are row names only if they count the rows.
    """
    name, head = source.name, list(islice(rows, HEAD))
    position = _header_position(source, head)
    titles = head[position][1]
    row_names = separator is not None and _has_row_names(titles, head[position + 1 :], doubtful)
    if row_names:
        titles = ["", *titles]
        notes.append(f"{name}: took the first cell of each row, which has no title, as its name")
    named = max(i for i, cell in enumerate(titles, 1) if cell.strip())
    places = list(range(len(titles))) if occupied is None else occupied
    width = places[-1] + 1
    source.require_room(0, len(places), 0)
    above = [number for number, cells in head[:position] if _filled(cells)]
    events = {"skipped {} above the header": above}

    def records() -> Iterator[Row]:
        body = chain(head[position + 1 :], rows)
        for number, cells in _data_rows(body, head[position][1], named, separator, events):
            if len(cells) != width:
                if _filled(cells[width:]) or (separator == " " and len(cells) < named):
                    raise InputError(
                        f"{name}, row {number}: {count(len(cells), 'cell')} under a header of "
                        f"{width}. Put quotes around a value that "
                        + (
                            "is empty or has a space"
                            if separator == " "
                            else "contains the separator"
                        )
                    )
                if len(cells) < named and separator:
                    events.setdefault("took the absent cells of {} as empty", []).append(number)
            if len(cells) != width or len(places) != width:
                cells = [cells[j] if j < len(cells) else "" for j in places]
            yield number, cells

    numbers = array("q")
    parts: list[list[Cells]] = [[pa.array([], pa.string())] for _ in places]
    stream = records()
    while True:
        flat: list[str] = []  # rows that were kept as lists would keep the garbage collector busy
        for number, cells in islice(stream, max(200, _BATCH // len(places))):
            numbers.append(number)
            flat += cells
        if not flat:
            break
        for j, part in enumerate(parts):
            part.append(pa.array(flat[j :: len(places)], pa.string()))
    for event, where in events.items():
        if where:
            notes.append(f"{name}: {event.format(count(len(where), 'row'))} ({listing(where)})")

    titles = titles + [""] * (width - len(titles))
    names = column_names(name, titles)
    data, found = {}, {}
    for j, part in zip(places, parts, strict=True):
        cells = pa.concat_arrays(part)
        part.clear()
        if titles[j].strip() or pc.any(pc.not_equal(pc.utf8_trim_whitespace(cells), "")).as_py():
            data[names[j]], found[names[j]] = cells, j
    table = Table(name, data, np.array(numbers), None, notes)
    first = next(iter(data))
    if not row_names and not titles[found[first]].strip() and _restarts(data[first]):
        row_names = True
        notes.append(f"{name}: took the first column, which has no title, as an index of the rows")
    return replace(table, row_labels=(first,) if row_names else ()), found


def _header_position(source: Source, head: list[Row]) -> int:
    if not any(_filled(cells) for _, cells in head):
        raise InputError(f"{source.name} is empty")
    (names, words), position = header(head, source.wanted)
    if not names:
        own, *others = (
            [bool(_NUMBER.fullmatch(cell)) for cell in cells]
            for _, cells in [head[position], *head[:position], *head[position + 1 :]]
        )
        if not words or (any(own) and others.count(own) > len(others) / 2):
            expected = f", such as {min(source.wanted)!r}" if source.wanted else ""
            raise InputError(
                f"{source.name} has no header: its first row must name the columns{expected}"
            )
    return position


def _has_row_names(titles: list[str], below: list[Row], doubtful: bool) -> bool:
    """Whether each row begins with a name that the header leaves out, as R writes tables."""
    rows = [cells for _, cells in below if _filled(cells)]
    if any(len(cells) != len(titles) + 1 for cells in rows) or not _filled([r[-1] for r in rows]):
        return False
    names = [cells[0].strip() for cells in rows]
    if len(set(names)) < len(names):
        return False
    if doubtful and all(_NUMBER.fullmatch(name) for name in names):
        return len(names) > 2 and names == [str(i) for i in range(1, len(names) + 1)]
    return all(name.isdigit() or not _NUMBER.fullmatch(name) for name in names)


def _restarts(cells: Cells) -> bool:
    """Whether the cells are the index of frames joined end to end, perhaps shuffled since."""
    if not pc.all(pc.match_substring_regex(cells, r"^\d{1,15}$")).as_py():
        return False
    index = np.asarray(cells.cast(pa.int64()))
    distinct = len(np.unique(index))
    counts = (np.diff(index) > 0).sum() > len(index) / 2 or index.min() <= 1 < distinct / 10
    return bool(distinct < len(index) and counts)


def _filled(cells: list[str]) -> bool:
    return bool("".join(cells).strip())


def _data_rows(
    body: Iterable[Row],
    titles: list[str],
    named: int,
    separator: str | None,
    events: dict[str, list[int]],
) -> Iterator[Row]:
    """Pass on the records, and enter in `events` the rows that are none."""
    held: list[Row] = []  # rows that are a footer unless a record follows them
    blank: list[int] = []
    for number, cells in body:
        first = (cells and cells[0].strip()) or "".join(cells).strip()
        if not first:
            blank.append(number)
            continue
        alone = named > 1 and not (len(cells) > 1 and cells[1].strip()) and not _filled(cells[1:])
        if cells == titles:
            events.setdefault("skipped {} repeating the header", []).append(number)
        elif first[0] in "`#-=+:" and (
            first.startswith("```")
            or is_rule(cells)
            or (re.match(r"#(\s|$)", first) and (alone or len(cells) < named or separator == " "))
        ):
            events.setdefault("skipped {} of comment", []).append(number)
        elif (
            alone
            and re.search(r"[^\W\d]", first)
            and (blank or held or (separator and len(cells) == 1))
        ):
            held.append((number, cells))
        else:
            if blank or held:
                events.setdefault("skipped {} without content", []).extend(blank)
                yield from held
                held, blank = [], []
            yield number, cells
    events["skipped {} of notes below the data"] = [number for number, _ in held]
