"""Fit on a labelled source table, and predict the rows of a target table."""

import argparse
from pathlib import Path

from aiwma.cli import options
from aiwma.names import CLASSIFIERS, METHODS, RATIOS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", type=Path, help="the labelled rows: text, a workbook, Parquet, Stata, SPSS, ...")
    add("target", type=Path, nargs="?", help="the rows to predict; leave it out with --split")
    add("--response", required=True, metavar="COLUMN", help="the column to predict")

    add = parser.add_argument_group("rows and columns").add_argument
    add("--split", metavar="COLUMN=VALUE", help="take the target from SOURCE: rows with this value")
    for option, text in (
        ("--include", "predict from these columns only"),
        ("--exclude", "do not predict from these columns"),
        ("--categorical", "treat the values of these columns as levels"),
    ):
        add(option, nargs="+", action="extend", default=[], metavar="COLUMN", help=text)
    add("--missing", choices=["drop", "impute"], help="leave rows with gaps out, or fill the gaps")
    add("--use-target-response", action="store_true", help="also fit on labelled target rows")
    options.add_reading(add)
    add("--source-sheet", metavar="NAME", help="the sheet of a source workbook")

    add = parser.add_argument_group("model").add_argument
    add("--classify", action="store_true", help="predict one of two classes, with probabilities")
    regressions = ", ".join(method for method in METHODS if method not in CLASSIFIERS)
    add(
        "--method",
        help=f"{regressions} or FILE.py:NAME (default: aiwma_log_n); with --classify, aiwma_2 "
        "(default), aiwma_log_n, logit or logit_weighted",
    )
    add("--ratio", default="kliep", help=f"{', '.join(RATIOS)} or FILE.py:NAME (default: kliep)")
    add("--exponents", default="fixed", help="fixed (default), diverging, or a list like 0,0.5,1")
    add("--seed", type=int, default=0, help="seeds the ratio and the diagnostics (default: 0)")

    add = parser.add_argument_group("output").add_argument
    options.add_output(add)
    for option, text in (
        ("--save", "the model, for `aiwma predict`, such as model.aiwma"),
        ("--coefficients", "the intercept and the slopes, in the same formats"),
        ("--figure", "the diagnostic figure: .png, .pdf or .svg"),
    ):
        add(option, type=Path, metavar="FILE", help=text)


def run(args: argparse.Namespace) -> None:
    from aiwma.cli.fitting import fit_tables  # scikit-learn takes a second that --help can spare

    fit_tables(args)
