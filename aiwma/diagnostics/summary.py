"""The diagnostics of a fit, as text."""

import textwrap
from collections.abc import Sequence

import numpy as np

from aiwma.arrays import Array
from aiwma.diagnostics.numbers import FOLDS, Diagnostics

FEW_ROWS = 30  # a weighted mean of fewer effective rows is flagged as rough


def summarise(
    d: Diagnostics, method: str, ratio: str, exponents: Array, weights: Array | None
) -> str:
    facts = [
        ("method", method),
        ("density ratio", ratio),
        ("source rows", f"{d.n_source:,}"),
        ("target rows", f"{d.n_target:,}" if d.n_target else "none given"),
        ("columns", f"{len(d.columns):,}"),
        ("effective sample size", f"{d.effective_size:,.1f}"),
        ("largest ratio (mean 1)", f"{d.largest_ratio:,.2f}"),
    ]
    sections = [
        section("Fit", facts),
        _weights(exponents, weights),
        _balance(d),
        _target_error(d, method),
        "\n".join(f"warning: {message}" for message in d.warnings),
    ]
    return "\n\n".join(filter(None, sections))


def section(title: str, rows: Sequence[Sequence[str]]) -> str:
    """A title over an indented table, whose first column is flush left and the rest flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(["", name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        for name, *cells in rows
    ]
    return "\n".join([title, *lines])


def _weights(exponents: Array, weights: Array | None) -> str:
    if weights is None:
        return "No weight on each exponent: this method is no average of the candidates"
    rows = [(f"{e:.3g}", f"{w:.3f}") for e, w in zip(exponents, weights, strict=True)]
    return section(
        "Weight on each exponent (0 is OLS, 1 is fully weighted)", [("exponent", "weight"), *rows]
    )


def _balance(d: Diagnostics) -> str:
    if not d.n_target:
        return ""
    rows = [
        (name, *("constant" if np.isnan(value) else f"{value:+z.2f}" for value in values))
        for name, *values in zip(d.columns, d.before, d.after, strict=True)
    ]
    title = "Standardised difference, target less source, before and after weighting by the ratio"
    return section(title, [("column", "before", "after"), *rows])


def _target_error(d: Diagnostics, method: str) -> str:
    error = d.target_error()
    if error is None:
        return "No estimate of the target error: too few source rows have a positive ratio"
    caveat = (
        "This assumes that y depends on x in the same way in both populations, that the source "
        "covers the target, and that the ratio is right."
    )
    if error.rows < d.n_source:
        caveat += f" It comes from a random {error.rows:,} source rows."
    if error.effective_rows < FEW_ROWS:
        caveat += f" It is rough: it rests on about {error.effective_rows:.0f} effective rows."
    rows = {method: f"{error.method:.4g}", "OLS": f"{error.ols:.4g}"}
    title = f"Estimated mean squared error in the target ({FOLDS}-fold cross-validation, "
    table = section(title + "importance-weighted)", list(rows.items()))
    return table + "\n" + textwrap.indent(textwrap.fill(caveat, 86), "  ")
