"""Turn source and target tables into numbers, by one coding, and say what was done."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from aiwma.arrays import Array
from aiwma.errors import InputError, count, listing
from aiwma.tabular import values as cells
from aiwma.tabular.table import Table

MAX_COLUMNS = 2000
MISSING_LEVEL = "(missing)"

_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|index|row|unnamed|key|no|nr)($|[\W_]))|[a-z]I[dD]$|^#$")
_DATE_NAME = re.compile(r"(?i)date|datum|timestamp|(?<!per.)day$")
_DATE_RANGES = [(25_569, 60_000), (19_000_101, 21_001_231), (1e9, 4e9)]  # Excel, yyyymmdd, Unix


@dataclass(frozen=True)
class Sample:
    """The usable rows of one population. `kept` marks them among all its rows."""

    X: Array
    y: Array  # NaN where the target's response is unknown
    kept: Array


@dataclass(frozen=True)
class Coded:
    source: Sample
    target: Sample
    response: str
    columns: list[str]
    notes: list[str]


@dataclass(frozen=True)
class _Column:
    """One column through all the tables, with the source's rows first."""

    name: str
    places: list[tuple[Table, str]]
    text: cells.Cells
    values: Array  # NaN where there is no number
    missing: Array

    @classmethod
    def gather(cls, name: str, tables: Sequence[Table]) -> "_Column":
        places = [(table, table.require(name)) for table in tables]
        text = pa.chunked_array([table.columns[own] for table, own in places]).combine_chunks()
        values = np.concatenate([table.numbers(own) for table, own in places])
        missing = np.isnan(values)
        missing[missing] = cells.no_number(text.filter(missing))
        return cls(name, places, text, values, missing)

    @property
    def words(self) -> Array:
        return np.asarray(np.isnan(self.values) & ~self.missing)

    def is_numeric(self, n_source: int) -> bool:
        """Whether numbers prevail in either population, or are too varied to be levels."""
        number, words = ~np.isnan(self.values), self.words
        parts = (slice(n_source), slice(n_source, None))
        if any(number[part].sum() >= max(1, words[part].sum()) for part in parts):
            return True
        distinct = self.text.filter(words).unique()
        with_unit = int(cells.looks_like(distinct, cells.QUANTITY).sum())
        varied = len(np.unique(self.values[number])) + with_unit
        return varied > max(20, len(distinct) - with_unit)

    def refuse_words(self, remedy: str) -> None:
        words = np.flatnonzero(self.words)
        position = words[0] if len(words) else np.inf
        for table, own in self.places:
            if position < len(table.rows):
                others = f" (one of {len(words):,} such cells)" if len(words) > 1 else ""
                cell = table.cell(own, int(position))
                raise InputError(f"{cell}, which is not a finite number{others}. {remedy}")
            position -= len(table.rows)


def code(
    sources: Sequence[Table],
    targets: Sequence[Table],
    response: str,
    include: Sequence[str] = (),
    exclude: Sequence[str] = (),
    categorical: Sequence[str] = (),
    labelled_target: bool = False,
) -> Coded:
    """Code the covariates of the first source table, wherever they stand in the others.

    Only with `labelled_target` must the target have the response, and lose the rows without it.
    """
    first, tables = sources[0], [*sources, *targets]
    response = first.require(response)
    notes = list(dict.fromkeys(note for table in tables for note in table.notes))
    n_source = sum(len(table.rows) for table in sources)
    in_source = np.arange(sum(len(table.rows) for table in tables)) < n_source

    outcome = _Column.gather(response, tables if labelled_target else sources)
    outcome.refuse_words("The response must be a number in every row, or empty")
    y = outcome.values
    if not labelled_target:
        y = np.concatenate([y, *(_known_response(table, response, notes) for table in targets)])
    gaps = {response: np.isnan(y) & (in_source | labelled_target)}

    as_levels = {first.require(name) for name in categorical}
    names = _chosen(tables, response, include, exclude, notes)
    columns: list[tuple[_Column, bool]] = []
    for name in names:
        column = _Column.gather(name, [table for table in tables if table.find(name)])
        numeric = name not in as_levels and column.is_numeric(n_source)
        asked = bool(include) or name in as_levels or len(names) == 1
        reason = _reason_to_omit(column, numeric, n_source, asked, name in as_levels)
        if reason and include:
            raise InputError(f"cannot include column {name!r}: {reason}")
        if reason:
            notes.append(f"left out column {name!r}: {reason}")
            continue
        for table in tables:
            if table.find(name) is None:
                raise InputError(
                    f"{table.name} has no column {name!r}, which {first.name} has. "
                    "Add it there, or exclude it"
                )
        if numeric:
            column.refuse_words(
                "Correct or empty the cell, exclude the column, or make levels of its values "
                "with `aiwma fit --categorical`"
            )
            gaps[name] = column.missing
            if cells.matches(column.text[:1000], r"^0\d+$").any():
                notes.append(f"read column {name!r} as numbers, although it has leading zeros")
        columns.append((column, numeric))

    kept = _complete_rows(gaps, in_source, tables, notes)
    X, labels = _matrix(columns, kept, in_source[kept], notes)
    y, split = y[kept], kept[:n_source].sum()
    source = Sample(X[:split], y[:split], kept[:n_source])
    return Coded(source, Sample(X[split:], y[split:], kept[n_source:]), response, labels, notes)


def _known_response(table: Table, response: str, notes: list[str]) -> Array:
    """The target's response only serves to score the fit, so a word in it stops nothing."""
    if table.find(response) is None:
        return np.full(len(table.rows), np.nan)
    column = _Column.gather(response, [table])
    if column.words.any():
        rows = listing(table.rows[column.words])
        notes.append(f"{table.name}: did not score row {rows}, where the response is not a number")
    return column.values


def _chosen(
    tables: list[Table],
    response: str,
    include: Sequence[str],
    exclude: Sequence[str],
    notes: list[str],
) -> list[str]:
    first = tables[0]
    included = {first.require(name) for name in include}
    if response in included:
        raise InputError(f"the response {response!r} cannot also be a covariate")
    for name in exclude:
        if not any(table.find(name) for table in tables):
            first.require(name)
    excluded = {first.find(name) for name in exclude}
    if response in excluded:
        raise InputError(f"the response {response!r} cannot be excluded")
    names = [name for name in first.columns if name != response]
    chosen = [name for name in names if name not in excluded and (name in included or not include)]
    if len(chosen) < len(names):
        unwanted = sorted(set(names) - set(chosen), key=names.index)
        notes.append(f"left out, as asked: {listing(unwanted, 12)}")
    for table in tables[1:]:
        extra = [name for name in table.columns if first.find(name) is None]
        if extra:
            notes.append(f"did not use {listing(extra)} of {table.name}: not in {first.name}")
    return chosen


def _reason_to_omit(
    column: _Column, numeric: bool, n_source: int, asked: bool, as_levels: bool
) -> str | None:
    """Why a column cannot serve as a covariate. Numbers that the user `asked` for always can."""
    present = ~column.missing[:n_source]
    if not present.any():
        return "it is empty in the source"
    if len(column.missing) > n_source and column.missing[n_source:].all() and numeric:
        return "it is empty in the target"
    if as_levels or (numeric and asked):
        return None
    words = column.text[:n_source].filter(column.words[:n_source])
    if cells.looks_like(words, cells.DATE).sum() > present.sum() / 2:
        return "it holds dates. To use them, derive numbers or levels such as the month"
    if not numeric:
        distinct = len(column.text[:n_source].filter(present).unique())
        unique = distinct > 0.9 * present.sum() and distinct >= 5
        return "nearly every row has its own text, as in an identifier" if unique else None
    values = column.values[:n_source][present]
    if len(words) or (values % 1).any():
        return None
    if _DATE_NAME.search(column.name) and any(
        low <= values.min() and values.max() <= high for low, high in _DATE_RANGES
    ):
        return "its name and its values are those of a date"
    if len(np.unique(values)) < len(values) or len(values) < 5:
        return None
    for run in (values, np.unique(column.values[~np.isnan(column.values)])):
        if run.min() in (0, 1) and np.ptp(run) == len(run) - 1:
            return "it numbers the rows"
    return (
        "its name and values are those of an identifier" if _ID_NAME.search(column.name) else None
    )


def _complete_rows(
    gaps: dict[str, Array], in_source: Array, tables: list[Table], notes: list[str]
) -> Array:
    lost = np.any(list(gaps.values()), axis=0)
    rows = np.concatenate([table.rows for table in tables])
    for population, own in (("source", in_source), ("target", ~in_source)):
        if not lost[own].any():
            continue
        causes = Counter({name: int(gap[own].sum()) for name, gap in gaps.items()})
        where = listing(name for name, times in causes.most_common() if times)
        if lost[own].all():
            raise InputError(f"every {population} row has a missing value, in {where}")
        notes.append(
            f"left out {lost[own].sum():,} of {count(own.sum(), population + ' row')} for missing "
            f"values in {where} (row {listing(rows[lost & own])})"
        )
    return np.asarray(~lost)


def _levels(
    column: _Column, kept: Array, in_source: Array, notes: list[str]
) -> tuple[Array, list[str]]:
    """Each row's level, and the names of levels 1, 2, …. Level 0 is the source's commonest."""
    encoded = column.text.filter(kept).dictionary_encode()
    spellings, index = encoded.dictionary.to_pylist(), np.asarray(encoded.indices)
    values = np.empty(len(spellings))
    values[index] = column.values[kept]
    keys: list[str] = []
    shown = {MISSING_LEVEL: MISSING_LEVEL}
    merged = []
    for spelling, value in zip(spellings, values, strict=True):
        level = cells.key(spelling)
        if np.isfinite(value) and not re.fullmatch(r"0\d+|\d{16,}|\w*[a-z]\w*", level):
            level = repr(float(value) + 0.0)  # 2 and 2.0 are one level; 02 and 2e0 are codes
        keys.append(MISSING_LEVEL if level in cells.NO_TEXT else level)
        if shown.setdefault(keys[-1], spelling.strip()) not in (spelling.strip(), MISSING_LEVEL):
            merged.append(spelling.strip())
    sizes: Counter[str] = Counter()
    for level, size in zip(keys, np.bincount(index[in_source]), strict=False):
        sizes[level] += int(size)
    reference, *others = sorted(+sizes, key=lambda level: (-sizes[level], level))
    place = {level: i for i, level in enumerate(sorted(others), 1)}

    name, base = column.name, shown[reference]
    if others:
        indicators = count(len(others), "indicator")
        notes.append(f"coded column {name!r} as {indicators}, against its commonest level {base!r}")
    else:
        notes.append(f"left out column {name!r}: it is {base!r} throughout the source")
    if merged:
        notes.append(f"column {name!r}: merged {listing(merged)} with levels spelled alike")
    if MISSING_LEVEL in keys:
        notes.append(f"column {name!r}: empty and NA cells form the level {MISSING_LEVEL!r}")
    unseen = np.array([not sizes[level] for level in keys])
    if unseen.any():
        new = dict.fromkeys(shown[level] for level in keys if not sizes[level])
        notes.append(
            f"column {name!r}: the source never has {listing(new)}, which counts as {base!r} in "
            f"{count(unseen[index].sum(), 'target row')}"
        )
    codes = np.array([place.get(level, 0) for level in keys])[index]
    return codes, [f"{name}={shown[level]}" for level in place]


def _matrix(
    columns: list[tuple[_Column, bool]], kept: Array, in_source: Array, notes: list[str]
) -> tuple[Array, list[str]]:
    parts = [
        (c.values[kept], [c.name]) if numeric else _levels(c, kept, in_source, notes)
        for c, numeric in columns
    ]
    labels = [label for _, own in parts for label in own]
    if not labels:
        reasons = [note for note in notes if note.startswith("left out")]
        raise InputError("; ".join(["no column is left to predict from", *reasons]))
    if len(labels) > MAX_COLUMNS:
        widest, name = max((len(p[1]), c.name) for p, (c, _) in zip(parts, columns, strict=True))
        cause = f", of which {name!r} makes {widest:,}" if widest > 1 else ""
        raise InputError(
            f"{len(labels):,} columns after coding{cause}; the limit is {MAX_COLUMNS:,}. "
            "Exclude columns, or merge rare levels"
        )
    if len(set(labels)) < len(labels):
        clash = Counter(labels).most_common(1)[0][0]
        raise InputError(f"{clash!r} would name both a column and an indicator: rename the column")
    blocks = [
        values[:, None] if numeric else values[:, None] == np.arange(1, len(own) + 1)
        for (values, own), (_, numeric) in zip(parts, columns, strict=True)
    ]
    return np.concatenate(blocks, axis=1, out=np.empty((len(in_source), len(labels)))), labels
