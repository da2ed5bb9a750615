"""The steps of `aiwma fit`: read, code, fit, write and report."""

import argparse
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from aiwma import names
from aiwma.arrays import Array, varying
from aiwma.candidates import GRIDS, LinearFit
from aiwma.cli.predictions import Predictions
from aiwma.diagnostics.summary import section
from aiwma.diagnostics.target_error import Loss
from aiwma.errors import InputError, count, listing
from aiwma.estimator import inputs, ranges
from aiwma.estimator.base import ShiftEstimator
from aiwma.estimator.classifier import AIWMAClassifier
from aiwma.estimator.regressor import AIWMARegressor
from aiwma.methods.competitors import ols
from aiwma.problem import Problem
from aiwma.tabular import writing
from aiwma.tabular.coding import Coded
from aiwma.tabular.loading import Options, load
from aiwma.tabular.table import Table

EXACT = 1e-4  # residuals this small, in standard deviations of y, are a file's rounding


def fit_tables(args: argparse.Namespace) -> None:
    if args.seed < 0:
        raise InputError(f"--seed must be 0 or more, not {args.seed}")
    if args.classify and args.use_target_response:
        raise InputError("--use-target-response is for a numeric response: drop it or --classify")
    writing.check_outputs(
        [args.source, args.target], [args.out, args.coefficients], args.figure, args.save
    )
    options = Options(**{field.name: getattr(args, field.name) for field in fields(Options)})
    targets = [args.target] if args.target else []
    (source,), (target,), coded = load([args.source], targets, options, classify=args.classify)
    output = Predictions(args, target, coded.classes)
    # A row that served the fit cannot also judge it.
    unseen = coded.target.y * np.nan if args.use_target_response else coded.target.y

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        with _explained(args, coded):
            model, X_target = _fit(args, coded, source, target)
            summary = model.summary()
            mean = output.compute(model, X_target, unseen)
    X, y = coded.source.X, coded.source.y
    unweighted = Problem(X, y, coded.target.X, np.zeros(len(y)), np.array([0.0, 1.0]))
    raised = dict.fromkeys(str(warning.message) for warning in caught)
    alerts = [message for message in raised if message not in summary]
    alerts += _leakage(coded, ols(unweighted))
    usual = ranges.usual_ranges(X), ranges.usual_sizes(X)
    alerts += ranges.displaced(coded.target.X, *usual, coded.columns, "the source")

    if args.coefficients:
        writing.write_table(args.coefficients, _coefficients(model, coded))
    if args.figure:
        alerts += writing.write_figure(args.figure, model.plot_diagnostics())
    alerts += output.write(coded.target.kept)

    notes = [*coded.notes, *output.notes, *_on_classes(args, coded)]
    if not coded.target.kept.all():
        notes.append("target rows that were left out keep their place, with an empty prediction")
    plain = model._loss.baseline
    fits = {
        model._labels[0]: mean,
        names.label(plain.__name__): plain(unweighted).predict(coded.target.X),
    }
    parts = [
        "\n".join(f"note: {note}" for note in notes),
        summary,
        _observed_error(unseen, fits, model._loss),
        "\n".join(f"warning: {alert}" for alert in alerts),
    ]
    print("\n\n".join(filter(None, parts)), file=sys.stderr)
    if args.save:  # last, so that a user's method that cannot be stored costs no other output
        inputs.recoded(model, coded.coder).save(args.save)


def _fit(
    args: argparse.Namespace, coded: Coded, source: Table, target: Table
) -> tuple[ShiftEstimator, pd.DataFrame]:
    exponents = args.exponents if args.exponents in GRIDS else args.exponents.split(",")
    kind = AIWMAClassifier if args.classify else AIWMARegressor
    method = str(kind().method) if args.method is None else args.method
    model = kind(method, args.ratio, exponents, args.seed, allow_unseen=args.allow_unseen)
    values = coded.source.y if coded.classes is None else coded.classes[coded.source.y.astype(int)]
    X, X_target = (  # labelled with the file's row numbers, which the warnings quote
        pd.DataFrame(sample.X, rows[sample.kept], coded.columns, copy=False)
        for sample, rows in ((coded.source, source.rows), (coded.target, target.rows))
    )
    y = pd.Series(values, X.index, name=coded.response)
    labels = _target_labels(coded, X_target) if args.use_target_response else {}
    return model.fit(X, y, X_target=X_target, **labels), X_target


@contextmanager
def _explained(args: argparse.Namespace, coded: Coded) -> Iterator[None]:
    """Give a failure its likely cause: rows that were left out, or the user's own code."""
    try:
        yield
    except InputError as error:  # too few rows, say, and the missing values are why
        losses = [note for note in coded.notes if "for missing values" in note]
        raise InputError("; ".join([str(error), *losses])) from None
    except Exception as error:
        custom = [spec for spec in (args.method or "", args.ratio) if ":" in spec]
        if not custom:
            raise
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(f"{' or '.join(custom)} failed with {cause}") from None


def _target_labels(coded: Coded, X_target: pd.DataFrame) -> dict[str, Any]:
    if np.isnan(coded.target.y).all():
        need = (
            f"--use-target-response needs a number in the column {coded.response!r} of some "
            "usable target row, and there is none"
        )
        raise InputError("; ".join([need, *(n for n in coded.notes if "did not score" in n)]))
    return {"y_target": pd.Series(coded.target.y, X_target.index)}


def _on_classes(args: argparse.Namespace, coded: Coded) -> list[str]:
    if coded.classes is None and set(np.unique(coded.source.y)) == {0, 1}:
        return [
            "the response is 0 or 1, but its predictions may lie outside that range. "
            "--classify gives a class and its probability"
        ]
    if coded.classes is not None and args.coefficients:
        return [f"the coefficients are those of the log odds of {listing(coded.classes[1:])}"]
    return []


def _leakage(coded: Coded, baseline: LinearFit) -> list[str]:
    X, y = coded.source.X, coded.source.y
    if not varying(y):
        return [f"the response {coded.response!r} is constant in the source"]
    saturated = len(X) <= X.shape[1] + 1  # then OLS fits any response exactly
    if saturated or (y - baseline.predict(X)).std() > EXACT * y.std():
        return []
    effects = np.abs(baseline.coef) * X.std(axis=0)
    suspects = [coded.columns[j] for j in np.argsort(-effects) if effects[j] > EXACT * y.std()]
    return [
        f"the response is an exact linear function of {listing(suspects)}. That suggests leakage: "
        "exclude any column that is computed from the response or is part of it"
    ]


def _observed_error(y: Array, fits: dict[str, Array], loss: Loss) -> str:
    known = ~np.isnan(y)
    if not known.any():
        return ""
    y, rows = y[known], [("", loss.name, "mean residual")]
    for label, predicted in fits.items():
        losses, residuals = loss.of(y, predicted[known]), y - predicted[known]
        rows.append((label, f"{losses.mean():.4g}", f"{residuals.mean():+.4g}"))
    scored = count(known.sum(), "target row")
    return section(f"Observed error in {scored}, whose response the fit never saw", rows)


def _coefficients(model: ShiftEstimator, coded: Coded) -> pa.Table:
    slopes = getattr(model, "coef_", [])
    if not hasattr(model, "intercept_") or np.size(slopes) != len(coded.columns):
        raise InputError(f"{model.method} has no intercept and slopes for --coefficients to save")
    terms = ["(intercept)", *coded.columns]
    return pa.table({"term": terms, "coefficient": np.append(model.intercept_, slopes)})
