"""The coder: it learns from the source how columns become numbers, and codes any later table."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from aiwma.arrays import Array
from aiwma.errors import InputError, count, listing
from aiwma.tabular import values as cells
from aiwma.tabular.memory import require_memory
from aiwma.tabular.table import Table
from aiwma.tabular.variable import Variable, with_unit

MISSING_LEVEL = "(missing)"
FEW_LEVELS = 10  # among more, some vanish and others appear by chance
COMMON = 5  # rows in which a spelling is no slip
FEW_ROWS = 10  # their mean may be a tenth of the usual by chance
FIT_COPIES = 4  # of the coded source, at a fit's peak
SAMPLE_COPIES, SAMPLE_ROWS = 7, 20_000  # and of the rows that the diagnostics take

REMEDY = (
    "Correct or empty the cell, exclude the column, or make levels of its values with "
    "`aiwma fit --categorical`"
)


@dataclass(frozen=True)
class Numbers:
    """A column that enters as it stands."""

    name: str
    unit: str = ""
    size: float = 0.0  # the mean absolute value, which tells 0.29 from 29 beside 29%
    binary: bool = False  # only 0 and 1, which a later table may spell as no and yes
    decimal_comma: bool = False

    @classmethod
    def learn(cls, variable: Variable, notes: list[str]) -> "Numbers":
        name, unit = variable.name, variable.unit(REMEDY)
        if unit:
            notes.append(f"read column {name!r} as numbers {with_unit(unit)}")
        if "text" in variable.kinds and cells.matches(variable.text[:1000], r"^0\d+$").any():
            notes.append(f"read column {name!r} as numbers, although it has leading zeros")
        return replace(cls.of(name, variable.values), unit=unit, decimal_comma=variable.has_commas)

    @classmethod
    def of(cls, name: str, values: Array) -> "Numbers":
        return cls(name, size=_size(values), binary=_is_binary(values))

    @property
    def terms(self) -> list[str]:
        return [self.name]

    def values(self, variable: Variable, notes: list[str]) -> Array:
        """A later table's numbers, if they are in the source's unit."""
        for table, own in variable.places:
            if self.decimal_comma and table.separator != ",":
                table.require_clear(own, points_too=True)
            if not self.decimal_comma and table.decimal != "," and variable.has_commas:
                cell = variable.cell(cells.matches(variable.text, ","))
                if variable.ticked:
                    raise InputError(f"{cell}, which may be a list or a decimal. {REMEDY}")
                notes.append(f"{cell}, read with a decimal comma, which the source does not have")
        if self.binary:
            variable = variable.as_truth()
        unit, size = variable.unit(REMEDY), _size(variable.values)
        if unit == self.unit or not size:
            return variable.values
        if {unit, self.unit} == {"", "%"}:  # 29% is 0.29, and a bare 29 is a hundred times that
            bare, percent = (self.size, size) if unit else (size, self.size)
            plausible = bare <= 0.1 or (bare <= 1 and percent >= 0.01)
            agree = bare <= 10 * percent or (plausible and (~variable.missing).sum() < FEW_ROWS)
        else:
            agree = "" in (unit, self.unit) and cells.is_currency(unit or self.unit)
        here = f"{with_unit(unit)}, while the source has it {with_unit(self.unit)}"
        if not agree:
            cell = variable.cell(np.abs(variable.values) > 0)
            raise InputError(f"{cell}, {here}. Write the column alike in both")
        notes.append(f"column {self.name!r} of {variable.places[0][0].name} is taken {here}")
        return variable.values


@dataclass(frozen=True)
class Levels:
    """A column that enters as an indicator for each level but the first, the commonest."""

    name: str
    levels: list[str]
    numbers: list[float | None]  # by which 2.0 is the level 2, and Y or 1 the level Yes

    @classmethod
    def learn(cls, variable: Variable, kept: Array, notes: list[str]) -> "Levels":
        spellings, index = _spellings(variable, kept)
        keys, coded = level_keys(spellings, index), variable.labelled
        truth = cells.truth_values(set(keys))
        numbers = _numbers(variable, kept, keys, index)
        order = [k if v is None or coded else repr(v) for k, v in zip(keys, numbers, strict=True)]
        for i, key in enumerate(keys):
            if key in truth:  # a survey's codes may run against its labels
                numbers[i] = truth[key] if numbers[i] in (None, truth[key]) else None

        first: dict[object, int] = {}  # the first spelling stands for its level
        same = [k if v is None or coded else v for k, v in zip(keys, numbers, strict=True)]
        level = [first.setdefault(identity, i) for i, identity in enumerate(same)]
        sizes = np.bincount(np.take(level, index))
        base = min(first.values(), key=lambda i: (-sizes[i], order[i]))
        ranked = [base, *sorted(set(first.values()) - {base}, key=order.__getitem__)]

        name, shown = variable.name, spellings[base]
        if len(ranked) > 1:
            parts = count(len(ranked) - 1, "indicator")
            notes.append(f"coded column {name!r} as {parts}, against its commonest level {shown!r}")
        else:
            notes.append(f"left out column {name!r}: it is {shown!r} throughout the source")
        merged = [own for own, i in zip(spellings, level, strict=True) if own != spellings[i]]
        if merged:
            notes.append(f"column {name!r}: merged {listing(merged)} with levels spelled alike")
        if MISSING_LEVEL in keys:
            notes.append(f"column {name!r}: missing values form the level {MISSING_LEVEL!r}")
        return cls(name, [spellings[i] for i in ranked], [numbers[i] for i in ranked])

    @property
    def terms(self) -> list[str]:
        return [f"{self.name}={level}" for level in self.levels[1:]]

    def codes(
        self, variable: Variable, kept: Array, doubts: list[str], allow_unseen: bool, impute: bool
    ) -> tuple[Array, list[str]]:
        """Each row's place among the levels, and the spellings matched by their meaning."""
        spellings, index = _spellings(variable, kept)
        keys = [cells.level_key(spelling) for spelling in spellings]
        by_key = {cells.level_key(level): i for i, level in enumerate(self.levels)}
        exact = {level: i for i, level in enumerate(self.levels)}
        by_number = {number: i for i, number in enumerate(self.numbers) if number is not None}
        if impute:
            by_key.setdefault(MISSING_LEVEL, 0)
        truth = cells.TRUTH if {0, 1} <= by_number.keys() else {}
        places, respelled = [], []
        numbers = _numbers(variable, kept, keys, index, labels_only=True)
        for spelling, key, number in zip(spellings, keys, numbers, strict=True):
            meaning = truth.get(key, np.nan) if number is None else number
            places.append(exact.get(spelling, by_key.get(key, by_number.get(meaning, -1))))
            if places[-1] >= 0 and key not in by_key and not self.levels[places[-1]].isdigit():
                respelled.append(f"{spelling!r} as {self.levels[places[-1]]!r}")
        codes = np.take(places, index)
        new = dict.fromkeys(s for s, place in zip(spellings, places, strict=True) if place < 0)
        if new:
            found = f"column {self.name!r}: the source never has {listing(new)}"
            rows = count((codes < 0).sum(), "target row")
            if not allow_unseen and self._is_respelled(list(new), codes):
                raise InputError(
                    f"{found}, in {rows} of {len(codes):,}; it has {listing(self.levels)}. Spell "
                    "the levels alike, exclude the column, or count new ones as "
                    f"{self.levels[0]!r} with --allow-unseen (in Python, allow_unseen=True)"
                )
            doubts.append(f"{found}, which counts as {self.levels[0]!r} in {rows}")
        return codes.clip(0), respelled

    def _is_respelled(self, new: list[str], codes: Array) -> bool:
        """Whether new levels prevail, or seem to stand in for some that have vanished."""
        seen, share = set(np.unique(codes).tolist()), (codes < 0).mean()
        gone = {_letters(s) for i, s in enumerate(self.levels) if i not in seen} - {""}
        come = {_letters(spelling) for spelling in new} - {""}
        rows = (codes < 0).sum()
        few = len(self.levels) <= (FEW_LEVELS if rows >= 5 else 2)
        if share > 0.5 or (few and gone and come and share > 0.1 and rows > 1):
            return True
        # Süd for Sud, or M for Male. Codes such as A1 and A12 are no abbreviations, and a stray
        # Northeast is a level of its own, even where North has vanished.
        longest = None if rows >= 5 else 3
        return any(
            word in others
            or (
                word.isalpha()
                and any(word[:end] in others for end in range(1, len(word))[:longest])
            )
            for words, others in ((gone, come), (come, gone))
            for word in words
        )


@dataclass(frozen=True)
class Coder:
    """How columns become the model's terms."""

    columns: list[Numbers | Levels]
    fills: list[float] | None = None  # for each coded column, if gaps are imputed
    flagged: Sequence[int] = ()  # the coded columns with gaps in the source, which get indicators
    na_values: tuple[str, ...] | None = None  # the source's own codes for a gap

    @classmethod
    def learn(
        cls,
        variables: Sequence[tuple[Variable, bool]],
        kept: Array,
        notes: list[str],
        impute: bool = False,
        max_terms: float = np.inf,
    ) -> tuple["Coder", Array]:
        """The coder and the coded `kept` rows, from each variable and whether it is numeric."""
        learnt = [
            Numbers.learn(variable, notes) if numeric else Levels.learn(variable, kept, notes)
            for variable, numeric in variables
        ]
        used = [(c, v) for c, (v, _) in zip(learnt, variables, strict=True) if c.terms]
        codes = next((variable.places[0][0].na_values for _, variable in used), None)
        coder = cls([column for column, _ in used], na_values=codes)
        coder._check_size(int(kept.sum()), max_terms, notes)
        X = coder._matrix([variable for _, variable in used], kept, [], [], False)
        coder = coder.imputing(X) if impute else coder
        clash, times = Counter(coder.terms).most_common(1)[0]
        if times > 1:
            raise InputError(f"{clash!r} would name both a column and an indicator: rename it")
        return coder, coder.filled(X, "the source", notes)

    @classmethod
    def of_numbers(cls, X: Array, names: Sequence[str]) -> "Coder":
        return cls([Numbers.of(name, x.copy()) for name, x in zip(names, X.T, strict=True)])

    def imputing(self, X: Array) -> "Coder":
        """A coder that fills gaps with the means of X, or with the commoner of 0 and 1."""
        gaps = np.isnan(X)
        if gaps.all(axis=0).any():
            name = self.terms[gaps.all(axis=0).argmax()]
            raise InputError(f"column {name!r} has no value in the source to impute from")
        fills = [float(np.round(np.nanmean(x)) if _is_binary(x) else np.nanmean(x)) for x in X.T]
        return replace(self, fills=fills, flagged=np.flatnonzero(gaps.any(axis=0)).tolist())

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @cached_property
    def terms(self) -> list[str]:
        own = [term for column in self.columns for term in column.terms]
        return [*own, *(f"{own[j]}={MISSING_LEVEL}" for j in self.flagged)]

    def apply(
        self, table: Table, notes: list[str], doubts: list[str], allow_unseen: bool = False
    ) -> Array:
        """The table's rows (n, terms), with NaN for a missing number unless those are imputed."""
        size = 8 * len(table.rows) * len(self.terms)
        require_memory(2 * size, f"{table.name}, coded as {len(self.terms):,} columns,")
        if table.na_values is None and self.na_values is not None:
            table = replace(table, na_values=self.na_values)
        variables = [Variable.read(name, [table]) for name in self.names]
        X = self._matrix(variables, np.ones(len(table.rows), bool), notes, doubts, allow_unseen)
        return self.filled(X, table.name, notes)

    def filled(self, X: Array, what: str, notes: list[str]) -> Array:
        if self.fills is None:
            return X
        gaps = np.isnan(X)
        if gaps.any():
            where = listing(self.terms[j] for j in np.flatnonzero(gaps.any(axis=0)))
            notes.append(f"imputed {count(gaps.sum(), 'value')} of {what}, in {where}")
        return np.column_stack([np.where(gaps, self.fills, X), gaps[:, list(self.flagged)]])

    def _check_size(self, rows: int, max_terms: float, notes: list[str]) -> None:
        if not self.columns:
            reasons = [note for note in notes if note.startswith("left out")]
            raise InputError("; ".join(["no column is left to predict from", *reasons]))
        widest, name = max((len(column.terms), column.name) for column in self.columns)
        cause = f", of which {name!r} makes {widest:,}" if widest > 1 else ""
        size = f"{len(self.terms):,} columns after coding{cause}"
        remedy = "Exclude columns, or merge rare levels"
        if len(self.terms) > max_terms:
            raise InputError(f"{size}; the limit is {max_terms:,}. {remedy}")
        need = 8 * (FIT_COPIES * rows + SAMPLE_COPIES * min(rows, SAMPLE_ROWS)) * len(self.terms)
        require_memory(need, f"a fit to {count(rows, 'row')} with {size},", remedy)

    def _matrix(
        self,
        variables: Sequence[Variable],
        kept: Array,
        notes: list[str],
        doubts: list[str],
        allow_unseen: bool,
    ) -> Array:
        X, start = np.zeros((kept.sum(), len(self.terms) - len(self.flagged))), 0
        for column, variable in zip(self.columns, variables, strict=True) if len(X) else ():
            if isinstance(column, Numbers):
                X[:, start] = column.values(variable, notes)[kept]
            else:
                codes, respelled = column.codes(
                    variable, kept, doubts, allow_unseen, self.fills is not None
                )
                X[codes > 0, start - 1 + codes[codes > 0]] = 1
                filled = self.fills is not None and MISSING_LEVEL not in column.levels
                if filled and (gaps := variable.blank[kept].sum()):
                    where = f"in {column.name!r}, as {column.levels[0]!r}"
                    notes.append(f"imputed {count(gaps, 'value')} {where}")
                if respelled:
                    notes.append(f"column {column.name!r}: read {', '.join(respelled[:5])}")
            start += len(column.terms)
        return X


def _size(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float((np.abs(known) / len(known)).sum())


def _is_binary(values: Array) -> bool:
    return bool(((values == 0) | (values == 1) | np.isnan(values)).all())


def level_keys(spellings: list[str], index: Array) -> list[str]:
    """Each spelling's level. A two-letter code that is common in two cases keeps its case.

    So AA, Aa and aa stay apart. `index` holds each row's place among the spellings.
    """
    keys, sizes = [cells.level_key(own) for own in spellings], Counter[tuple[str, str]]()
    for own, key, size in zip(spellings, keys, np.bincount(index), strict=False):
        if len(own) == 2 and own.isalpha() and key not in cells.TRUTH:
            sizes[key, own] += size
    cases = Counter(key for (key, _), size in sizes.items() if size >= COMMON)
    return [own if cases[key] > 1 else key for own, key in zip(spellings, keys, strict=True)]


def _letters(level: str) -> str:
    """A level without its case, accents and punctuation."""
    text = "" if level == MISSING_LEVEL else unicodedata.normalize("NFKD", cells.key(level))
    return "".join(filter(str.isalnum, text))


def _spellings(variable: Variable, kept: Array) -> tuple[list[str], Array]:
    """The distinct cells of the kept rows, and each row's place among them."""
    encoded = variable.text.filter(kept).dictionary_encode()
    index = np.asarray(encoded.indices)
    absent = set(np.unique(index[variable.blank[kept]]).tolist())
    spellings = enumerate(encoded.dictionary.to_pylist())
    return [MISSING_LEVEL if i in absent else text.strip() for i, text in spellings], index


def _numbers(
    variable: Variable, kept: Array, keys: list[str], index: Array, labels_only: bool = False
) -> list[float | None]:
    """The number behind each spelling: 2 and 2.0 have one, while 02, 2e0 and 2 kg are codes.

    With `labels_only`, the codes behind value labels do not count: each file has its own.
    """
    values = np.empty(len(keys))
    bare = True if variable.units is None else np.isin(variable.units, ("", "%"))
    values[index] = np.where(bare, variable.values, np.nan)[kept]
    labelled = not labels_only and variable.labelled
    # Among lists of boxes, 1,20 is not 1,2.
    number = r"\d+" if variable.ticked else r"(?!0\d+$|\d{16,}$)[\d.,' %()+−-]+"
    return [
        float(value) + 0.0
        if np.isfinite(value) and (labelled or re.fullmatch(number, key))
        else None
        for key, value in zip(keys, values, strict=True)
    ]
