"""Choose the usable rows and columns of source and target files, code them, and say so."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aiwma.arrays import Array
from aiwma.errors import InputError, count, listing
from aiwma.tabular.classes import Classes
from aiwma.tabular.coder import REMEDY, Coder, Numbers
from aiwma.tabular.table import Table
from aiwma.tabular.variable import Variable

MAX_COLUMNS = 2000
MAX_LOSS = 0.9  # the share of source rows that gaps may cost, unless the user chose to drop them

_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|index|row|unnamed|key|no|nr)($|[\W_]))|[a-z]I[dD]$|^#$")
_NO_NAME = re.compile(r"(?i)unnamed:? [01]")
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
    coder: Coder
    notes: list[str]
    classes: Array | None = None  # the labels for which y has 0 and 1

    @property
    def columns(self) -> list[str]:
        return self.coder.terms


def code(
    sources: Sequence[Table],
    targets: Sequence[Table],
    response: str,
    include: Sequence[str] = (),
    exclude: Sequence[str] = (),
    categorical: Sequence[str] = (),
    labelled_target: bool = False,
    missing: str | None = None,
    allow_unseen: bool = False,
    classify: bool = False,
) -> Coded:
    """Code the covariates of the first source table, wherever they stand in the others.

    Only with `labelled_target` must the target have the response, and lose the rows without it.
    `missing` is "impute", "drop", or None to drop rows unless that leaves little of the source.
    """
    first, tables = sources[0], [*sources, *targets]
    response = first.require(response)
    notes = list(dict.fromkeys(note for table in tables for note in table.notes))
    classes = Classes.learn(response, sources) if classify else None
    if classes:
        y = np.concatenate([classes.codes(table, notes) for table in sources])
        y_target = np.concatenate([classes.codes(table, notes) for table in targets])
    else:
        y, outcome = _response(response, sources, notes)
        y_target = np.concatenate(
            [_target_response(outcome, t, labelled_target, notes) for t in targets]
        )

    names = _chosen(tables, response, include, exclude, notes)
    as_levels = {first.require(name) for name in categorical}
    variables = _covariates(names, sources, targets, bool(include), as_levels, notes)
    gaps = {v.name: v.missing for v, numeric in variables if numeric and missing != "impute"}
    kept = complete_rows("source", {response: np.isnan(y)}, gaps, sources, missing, notes)
    impute = missing == "impute"
    coder, X = Coder.learn(variables, kept, notes, impute, MAX_COLUMNS)

    X_target = np.concatenate([coder.apply(table, notes, notes, allow_unseen) for table in targets])
    gaps = dict(zip(coder.terms, np.isnan(X_target).T, strict=True))
    unlabelled = {response: np.isnan(y_target) & labelled_target}
    known = complete_rows("target", unlabelled, gaps, targets, "drop", notes)
    target = Sample(X_target if known.all() else X_target[known], y_target[known], known)
    labels = classes.labels if classes else None
    return Coded(Sample(X, y[kept], kept), target, response, coder, notes, labels)


def _response(name: str, sources: Sequence[Table], notes: list[str]) -> tuple[Array, Numbers]:
    variable = Variable.read(name, sources)
    if variable.is_boolean():
        variable = variable.as_truth()
        notes.append(f"read the response {name!r} as 1 for true and 0 for false")
    remedy = "The response must be a number in every row, or empty"
    if variable.words.any() and len(variable.text.filter(~variable.missing).unique()) == 2:
        remedy += ". For two classes, use `aiwma fit --classify`"
    variable.unit(remedy)
    return variable.values, Numbers.learn(variable, notes)


def _target_response(outcome: Numbers, table: Table, needed: bool, notes: list[str]) -> Array:
    """Unless it is `needed`, it only serves to score the fit, and a fault in it stops nothing."""
    if needed:
        return outcome.values(Variable.read(outcome.name, [table]), notes)
    own, y = table.find(outcome.name), np.full(len(table.rows), np.nan)
    if own is None:
        return y
    try:
        variable = Variable.read(own, [table])
        words = (variable.as_truth() if outcome.binary else variable).words
        if words.any():
            rows = listing(table.rows[words])
            notes.append(
                f"{table.name}: did not score row {rows}, where the response is not a number"
            )
            variable = Variable.read(own, [table.select(~words)])
        y[~words] = outcome.values(variable, notes)
    except InputError as error:
        notes.append(f"did not score the target: {error}")
    return y


def _covariates(
    names: list[str],
    sources: Sequence[Table],
    targets: Sequence[Table],
    included: bool,
    as_levels: set[str],
    notes: list[str],
) -> list[tuple[Variable, bool]]:
    """The columns that can serve, and whether each is numeric."""
    variables = []
    for name in names:
        variable = Variable.read(name, [table for table in sources if table.find(name)])
        numeric = name not in as_levels and variable.is_numeric
        later = [table for table in targets if table.find(name)]
        if name in as_levels or numeric:
            asked = included or name in as_levels or len(names) == 1
            reason = _reason_to_omit(variable, later if numeric else [], asked)
        else:
            reason = variable.flaw()
        if reason and included:
            raise InputError(f"cannot include column {name!r}: {reason}")
        if reason:
            notes.append(f"left out column {name!r}: {reason}")
            continue
        for table in (*sources, *targets):
            if table.find(name) is None:
                raise InputError(
                    f"{table.name} has no column {name!r}, which {sources[0].name} has. "
                    "Add it there, or exclude it"
                )
        if numeric:
            variable.unit(REMEDY)
        variables.append((variable, numeric))
        if len(variables) > MAX_COLUMNS:
            raise InputError(
                f"{sources[0].name} has {len(names):,} columns to predict from; the limit is "
                f"{MAX_COLUMNS:,}. Exclude columns, or include a few"
            )
    return variables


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
        wanted = set(chosen)
        unwanted = [name for name in names if name not in wanted]
        notes.append(f"left out, as asked: {listing(unwanted, 12)}")
    for table in tables[1:]:
        extra = [name for name in table.columns if first.find(name) is None]
        if extra:
            notes.append(f"did not use {listing(extra)} of {table.name}: not in {first.name}")
    return chosen


def _reason_to_omit(variable: Variable, targets: list[Table], asked: bool) -> str | None:
    """Why a column of numbers cannot serve. If the user `asked` for it, only being empty counts."""
    if variable.missing.all():
        return variable.flaw()
    if targets and all(_is_empty(variable.name, table) for table in targets):
        return "it is empty in the target"
    if asked:
        return None
    if variable.words.any():
        return variable.flaw() if variable.holds_dates() else None
    values = variable.values[~variable.missing]
    if (values % 1).any() or variable.units is not None:
        return None
    if _DATE_NAME.search(variable.name) and any(
        low <= values.min() and values.max() <= high for low, high in _DATE_RANGES
    ):
        return "its name and its values are those of a date"
    distinct = len(np.unique(values))
    if _NO_NAME.fullmatch(variable.name) and 5 <= distinct < len(values):
        return "it has no name and holds whole numbers, as an index does"
    if distinct < len(values) or len(values) < 5:
        return None
    pooled = np.append(values, Variable.read(variable.name, targets).values if targets else [])
    for run in (values, np.unique(pooled[~np.isnan(pooled)])):
        if run.min() in (0, 1) and np.ptp(run) == len(run) - 1:
            return "it numbers the rows"
    named = _ID_NAME.search(variable.name)
    return "its name and values are those of an identifier" if named else None


def _is_empty(name: str, table: Table) -> bool:
    own = table.require(name)
    if (
        table.kind(own) == "text"
        and not table.na_values
        and table.columns[own][0].as_py()[:1].isdigit()
    ):
        return False  # without parsing the column
    return bool(Variable.read(name, [table]).missing.all())


def complete_rows(
    population: str,
    unlabelled: dict[str, Array],
    gaps: dict[str, Array],
    tables: Sequence[Table],
    missing: str | None,
    notes: list[str],
) -> Array:
    """Mark the rows with no gap in the response (`unlabelled`) or in a covariate (`gaps`)."""
    rows = np.concatenate([table.rows for table in tables])
    wanted = ~np.any([np.zeros(len(rows), bool), *unlabelled.values()], axis=0)
    lost = np.any([~wanted, *gaps.values()], axis=0)
    if not lost.any():
        return np.asarray(~lost)
    causes = Counter({name: int(gap.sum()) for name, gap in (unlabelled | gaps).items()})
    where = listing(name for name, times in causes.most_common() if times)
    options = "Fit without a column by --exclude, or fill its gaps with --missing impute"
    if lost.all():
        advice = f". {options}" if wanted.any() else ""
        raise InputError(f"every {population} row has a missing value, in {where}{advice}")
    share = f"{lost.sum():,} of {count(len(lost), population + ' row')}"
    if missing is None and lost[wanted].mean() > MAX_LOSS:
        raise InputError(
            f"{share} have a missing value, in {where}. {options}; --missing drop goes on without "
            "those rows"
        )
    notes.append(f"left out {share} for missing values in {where} (row {listing(rows[lost])})")
    return np.asarray(~lost)
