"""Tell the rows that describe a table from its records: labels under the header, and totals."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from aiwma.arrays import Array
from aiwma.errors import count, listing
from aiwma.tabular.table import Table
from aiwma.tabular.values import Cells, decimal_mark, matches, no_number, numbers, plain_numbers

_DEPTH = 4  # rows at either end that may be labels, or totals and notes
_WITNESSES = 12  # numeric columns that are consulted
_CHANCE = 1e-4  # that a record matches as well as a row must, to count as a total
_CHANCE_IF_NAMED = 0.05
_DASHES = ("-", "--", "–", "—")
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?|average:?|mean:?", re.IGNORECASE)


def without_margins(table: Table) -> Table:
    numeric = (name for name in islice(table.columns, 200) if _is_numeric(table, name))
    names = list(islice(numeric, _WITNESSES))
    if not names:
        return table
    values = np.column_stack([_numbers(table.columns[name], table.decimal) for name in names])
    labels = _labels(table, names, values)
    table, values = _skip(table, list(range(labels)), "labels below the header"), values[labels:]
    table = _skip(table, _totals(table, values), "totals or notes")
    if _is_named(table, len(table.rows) - 1):
        note = f"kept row {table.rows[-1]}: its numbers are not the sums or means of the others"
        table = replace(table, notes=[*table.notes, f"{table.name}: {note}"])
    return table


def _skip(table: Table, positions: list[int], what: str) -> Table:
    if not positions:
        return table
    note = f"skipped {count(len(positions), 'row')} of {what} ({listing(table.rows[positions])})"
    kept = np.ones(len(table.rows), bool)
    kept[positions] = False
    return replace(table.select(kept), notes=[*table.notes, f"{table.name}: {note}"])


def _numbers(cells: Cells, decimal: str | None) -> Array:
    values = None if decimal == "," else plain_numbers(cells)  # 45.678 may sum numbers such as 626
    if values is None:
        values = numbers(cells, decimal_mark(cells[-200:]) or decimal or ".")
    return np.where(np.abs(values) < 1e100, values, np.nan)


def _is_numeric(table: Table, name: str) -> bool:
    cells = table.columns[name][: 50 * _DEPTH]
    if not matches(cells, r"\p{Nd}").any():
        return False
    number = np.isfinite(_numbers(cells, table.decimal))
    return bool(number.mean() > 0.5 or number.sum() > (~number & ~no_number(cells)).sum())


def _labels(table: Table, names: list[str], values: Array) -> int:
    """How many rows at the top have no number, and words of their own in two numeric columns.

    A dash is the unit of a pure number. It counts beside a word, or in a row of dashes alone.
    """
    for i in range(min(_DEPTH, len(values))):
        if np.isfinite(values[i]).any():
            return i
        words = dashes = 0
        for name in names:
            cells = table.columns[name][:1000]
            text = cells[i].as_py().strip()
            gap = no_number(cells[i : i + 1])[0] or text in (table.na_values or ())
            again = cells[i].as_py() in cells[_DEPTH:].to_pylist()
            words += not (gap or again or re.match(r"\W*\d|#", text))
            dashes += text in _DASHES and not again
        row = (cells[i].as_py().strip() for cells in table.columns.values())
        if words + dashes < 2 or not (words or all(text in ("", *_DASHES) for text in row)):
            return i
    return _DEPTH


def _totals(table: Table, values: Array) -> list[int]:
    """The positions of the totals, and of any rows without numbers below them."""
    n = end = len(values)
    while end > max(1, n - _DEPTH) and np.isnan(values[end - 1]).all():
        end -= 1
    if subtotals := _subtotals(values[:end]):
        return [*subtotals, *range(end, n)]
    for start in range(max(2, end - _DEPTH), end):
        if all(_is_total(table, i, values[i], values[:start]) for i in range(start, end)):
            return list(range(start, n))
    # "Total" beside no number at all: a formula that was never calculated.
    footer = list(range(next((i for i in range(end, n) if _is_named(table, i)), n), n))
    return [0, *footer] if end > 3 and _is_total(table, 0, values[0], values[1:end]) else footer


def _own_words(table: Table, i: int) -> list[str]:
    """The cells of a row that are no numbers, and that no other row has in their column."""
    own = []
    for cells in islice(table.columns.values(), 200):
        text = cells[i].as_py()
        if not re.fullmatch(r"[\W\d]*\d\W*", text[:50]) and len(table.rows) > 1:
            twice = cells[:i].index(text).as_py() >= 0 or cells[i + 1 :].index(text).as_py() >= 0
            own += [] if twice else [text.strip()]
    return own


def _is_named(table: Table, i: int) -> bool:
    return any(_TOTAL.fullmatch(word) for word in _own_words(table, i))


def _is_total(table: Table, i: int, row: Array, others: Array) -> bool:
    """Whether the row holds sums or means of the others, too closely for chance.

    Beside sums, half the columns may hold something else, such as a rate. Means alone must all
    agree and have a label, since the centre of a designed experiment is a mean too.
    """
    sums, means = _chances(row, others)
    told = np.isfinite(row) & (row != 0)
    agree = told & np.isfinite(np.fmin(sums, means))
    if (sums[told] < 1).any():
        enough = agree.sum() >= told.sum() / 2
    else:
        enough = told.any() and (agree == told).all() and bool(_own_words(table, i))
    if not enough:
        return False
    chance = np.fmin(sums, means)[agree].prod() * 3.0 ** (told & ~agree).sum()
    return bool(chance < (_CHANCE_IF_NAMED if _is_named(table, i) else _CHANCE))


def _chances(row: Array, others: Array) -> tuple[Array, Array]:
    """For each column, the chance that a record lies as near the others' sum, and their mean.

    It is NaN where the row lies further off than rounding explains. Records are taken to be
    Cauchy, whose long tails make the test a cautious one.
    """
    sums, means = np.full((2, len(row)), np.nan)
    for j, value in enumerate(row):
        column = others[np.isfinite(others[:, j]), j]
        if np.isnan(value) or len(column) < 2:
            continue
        unit, own = _unit(column[-1000:]), _unit(np.array([value]))
        spread, mean = max(column.std(), unit), column.mean()
        density = 1 / (np.pi * spread * (1 + ((value - mean) / spread) ** 2))
        for chances, exact, slack in ((sums, column.sum(), len(column) ** 0.5), (means, mean, 0)):
            miss = abs(value - exact)
            if miss <= own / 2 + unit * slack + 1e-9 * abs(value):
                width = max(2 * miss, min(unit, own))
                alike = np.mean(np.abs(column - value) <= width / 2)
                chances[j] = 1 if alike and slack else min(1, max(alike, width * density))
    return sums, means


def _unit(values: Array) -> float:
    """The place of the last digit that any of the values has after the decimal mark."""
    exact = (d for d in range(10) if np.allclose(values.round(d), values, rtol=1e-12, atol=0))
    return 10.0 ** -next(exact, 10)


def _subtotals(values: Array) -> list[int]:
    """The rows that each sum the group above them, if such groups make up the whole table."""

    def is_sum(rows: Array, sums: Array) -> Array:
        close = np.isclose(rows, sums, rtol=1e-6, atol=0)
        return np.asarray((close | np.isnan(rows)).all(axis=1) & (close & (rows != 0)).any(axis=1))

    found: list[int] = []
    start = 0
    while start < len(values) - 1:
        for reach in (100, 100_000):
            group = values[start : start + reach]
            closing = is_sum(group[1:], np.nancumsum(group[:-1], axis=0))
            closing[0] &= not closing[1:2].any() and bool(found)  # twins are no group and its sum
            if closing.any():
                break
        else:
            return []
        found.append(start + 1 + int(closing.argmax()))
        start = found[-1] + 1
    if len(found) < 2 or start < 3.5 * len(found):
        return []
    if start == len(values):
        return found
    grand = is_sum(values[start:], np.nansum(values[found], axis=0))[0]
    return [*found, start] if grand else []
