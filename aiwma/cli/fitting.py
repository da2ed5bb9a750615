"""The steps of `aiwma fit`: read, code, fit, write and report."""

import argparse
import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from aiwma import names
from aiwma.arrays import Array, varying
from aiwma.candidates import GRIDS, LinearFit
from aiwma.diagnostics.summary import section
from aiwma.errors import InputError, count, listing
from aiwma.estimator import ranges
from aiwma.estimator.regressor import AIWMARegressor
from aiwma.methods.competitors import ols
from aiwma.problem import Problem
from aiwma.tabular import values as cells
from aiwma.tabular import writing
from aiwma.tabular.coding import Coded, code
from aiwma.tabular.reading import read_table
from aiwma.tabular.table import Table

EXACT = 1e-4  # residuals this small, in standard deviations of y, are a file's rounding


def fit_tables(args: argparse.Namespace) -> None:
    if (args.target is None) == (args.split is None):
        raise InputError("give either a TARGET file or --split COLUMN=VALUE")
    if args.split is not None and args.target_sheet is not None:
        raise InputError("--split takes the target from the source's sheet: drop --target-sheet")
    if args.seed < 0:
        raise InputError(f"--seed must be 0 or more, not {args.seed}")
    out = None if str(args.out) in ("-", "/dev/stdout") else args.out
    writing.check_outputs([args.source, args.target], [out, args.coefficients], args.figure)
    source, target, coded = _read(args)
    if target.find(args.prediction_column):
        raise InputError(
            f"{target.name} already has a column {args.prediction_column!r}: "
            "name the new one with --prediction-column"
        )

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        model, predicted, summary = _fit(args, coded, source.rows, target.rows)
    X, y = coded.source.X, coded.source.y
    baseline = ols(Problem(X, y, coded.target.X, np.zeros(len(y)), np.array([0.0, 1.0])))
    raised = dict.fromkeys(str(warning.message) for warning in caught)
    alerts = [message for message in raised if message not in summary] + _leakage(coded, baseline)
    usual = ranges.usual_ranges(X), ranges.usual_sizes(X)
    alerts += ranges.displaced(coded.target.X, *usual, coded.columns, "the source")

    if args.coefficients:
        writing.write_table(args.coefficients, _coefficients(model, coded))
    if args.figure:
        alerts += writing.write_figure(args.figure, model.plot_diagnostics())
    column = np.full(len(target.rows), np.nan)
    column[coded.target.kept] = predicted
    writing.write_predictions(out, target, args.prediction_column, column)

    notes = list(coded.notes)
    if not coded.target.kept.all():
        notes.append("target rows that were left out keep their place, with an empty prediction")
    fits = {names.label(args.method): predicted, "OLS": baseline.predict(coded.target.X)}
    parts = [
        "\n".join(f"note: {note}" for note in notes),
        summary,
        _observed_error(coded, fits),
        "\n".join(f"warning: {alert}" for alert in alerts),
    ]
    print("\n\n".join(filter(None, parts)), file=sys.stderr)


def _read(args: argparse.Namespace) -> tuple[Table, Table, Coded]:
    source = read_table(args.source, [args.response], args.source_sheet, args.decimal)

    def columns(given: list[str]) -> list[str]:
        """Let commas separate names, unless a column has one in its own."""
        return [
            n for text in given for n in ([text] if source.find(text) else text.split(",")) if n
        ]

    include, exclude = columns(args.include), columns(args.exclude)
    if args.split is None:
        target = read_table(args.target, list(source.columns), args.target_sheet, args.decimal)
    else:
        source, target, column = _split(source, args.split, args.response)
        exclude.append(column)
    choice = args.response, include, exclude, columns(args.categorical)
    coded = code([source], [target], *choice, missing=args.missing, allow_unseen=args.allow_unseen)
    return source, target, coded


def _split(table: Table, rule: str, response: str) -> tuple[Table, Table, str]:
    """The source rows, the target rows, and the column that tells them apart."""
    name, equals, value = rule.partition("=")
    if not equals:
        raise InputError(f"--split takes COLUMN=VALUE, such as year=2012, not {rule!r}")
    name = table.require(name)
    if name == table.find(response):
        raise InputError("--split cannot use the response: that is no shift in the covariates")
    encoded = table.columns[name].dictionary_encode()
    values = encoded.dictionary.to_pylist()
    keys = np.array([cells.key(text) for text in values])[np.asarray(encoded.indices)]
    wanted = cells.numbers(pa.array([value]), ".")[0]
    in_target = (keys == cells.key(value)) | (table.numbers(name) == wanted)
    unknown = np.isin(keys, cells.NO_TEXT) & ~in_target
    if not in_target.any():
        raise InputError(f"no row has {value!r} in column {name!r}, which holds {listing(values)}")
    if (in_target | unknown).all():
        raise InputError(f"no row is left for the source: column {name!r} holds only {value!r}")
    notes = [f"the target is the {count(in_target.sum(), 'row')} where {name!r} is {value!r}"]
    if unknown.any():
        rows = f"{count(unknown.sum(), 'row')} ({listing(table.rows[unknown])})"
        notes.append(f"left out {rows} without a value in {name!r}")
    table = replace(table, notes=table.notes + notes)
    return table.select(~in_target & ~unknown), table.select(in_target), name


def _fit(
    args: argparse.Namespace, coded: Coded, source_rows: Array, target_rows: Array
) -> tuple[AIWMARegressor, Array, str]:
    exponents = args.exponents if args.exponents in GRIDS else args.exponents.split(",")
    model = AIWMARegressor(args.method, args.ratio, exponents, args.seed)
    X, X_target = (  # labelled with the file's row numbers, which the warnings quote
        pd.DataFrame(sample.X, rows[sample.kept], coded.columns, copy=False)
        for sample, rows in ((coded.source, source_rows), (coded.target, target_rows))
    )
    try:
        model.fit(X, pd.Series(coded.source.y, X.index, name=coded.response), X_target=X_target)
        return model, model.predict(X_target), model.summary()
    except InputError as error:  # too few rows, say, and the missing values are why
        losses = [note for note in coded.notes if "for missing values" in note]
        raise InputError("; ".join([str(error), *losses])) from None
    except Exception as error:
        custom = [spec for spec in (args.method, args.ratio) if ":" in spec]
        if not custom:
            raise
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(f"{' or '.join(custom)} failed with {cause}") from None


def _leakage(coded: Coded, baseline: LinearFit) -> list[str]:
    X, y = coded.source.X, coded.source.y
    if not varying(y):
        return [f"the response {coded.response!r} is constant in the source"]
    if (y - baseline.predict(X)).std() > EXACT * y.std():
        return []
    effects = np.abs(baseline.coef) * X.std(axis=0)
    suspects = [coded.columns[j] for j in np.argsort(-effects) if effects[j] > EXACT * y.std()]
    return [
        f"the response is an exact linear function of {listing(suspects)}. That suggests leakage: "
        "exclude any column that is computed from the response or is part of it"
    ]


def _observed_error(coded: Coded, fits: dict[str, Array]) -> str:
    known = ~np.isnan(coded.target.y)
    if not known.any():
        return ""
    rows = [("", "mean squared error", "mean residual")]
    for label, predicted in fits.items():
        residuals = (coded.target.y - predicted)[known]
        rows.append((label, f"{np.mean(residuals**2):.4g}", f"{residuals.mean():+.4g}"))
    scored = count(known.sum(), "target row")
    return section(f"Observed error in {scored}, whose response the fit never saw", rows)


def _coefficients(model: AIWMARegressor, coded: Coded) -> pa.Table:
    slopes = getattr(model, "coef_", [])
    if not hasattr(model, "intercept_") or np.size(slopes) != len(coded.columns):
        raise InputError(f"{model.method} has no intercept and slopes for --coefficients to save")
    terms = ["(intercept)", *coded.columns]
    return pa.table({"term": terms, "coefficient": np.append(model.intercept_, slopes)})
