"""Fit on a labelled source table, and predict the rows of a target table."""

import argparse
from pathlib import Path

from aiwma.names import METHODS, RATIOS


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
    add("--allow-unseen", action="store_true", help="accept a target of mostly new levels")
    add("--decimal", choices=[".", ","], metavar="MARK", help=". or , where 1,234 could be either")
    add("--na-values", nargs="+", action="extend", metavar="CODE", help="what stands for a gap")
    add("--encoding", metavar="NAME", help="of text that is not Unicode (default: Windows-1252)")
    add("--source-sheet", metavar="NAME", help="the sheet of a source workbook")
    add("--target-sheet", metavar="NAME", help="the sheet of a target workbook")

    add = parser.add_argument_group("model").add_argument
    for option, ids, default in (
        ("--method", METHODS, "aiwma_log_n"),
        ("--ratio", RATIOS, "kliep"),
    ):
        add(option, default=default, help=f"{', '.join(ids)} or FILE.py:NAME (default: {default})")
    add("--exponents", default="fixed", help="fixed (default), diverging, or a list like 0,0.5,1")
    add("--seed", type=int, default=0, help="seeds the ratio and the diagnostics (default: 0)")

    add = parser.add_argument_group("output").add_argument
    for option, text in (
        ("--out", "the predictions: .csv, .tsv, .xlsx or .parquet (default: standard output)"),
        ("--coefficients", "the intercept and the slopes, in the same formats"),
        ("--figure", "the diagnostic figure: .png, .pdf or .svg"),
    ):
        add(option, type=Path, metavar="FILE", help=text)
    add("--prediction-column", default="prediction", metavar="NAME", help="(default: prediction)")
    add("--interval", type=float, metavar="COVERAGE", help="add lower and upper, as with 0.9")
    add("--guard-formulas", action="store_true", help="put ' before CSV cells such as =A1")


def run(args: argparse.Namespace) -> None:
    from aiwma.cli.fitting import fit_tables  # scikit-learn takes a second that --help can spare

    fit_tables(args)
