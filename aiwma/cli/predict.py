"""Predict the rows of a table with a saved model."""

import argparse
from pathlib import Path

from aiwma.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=Path, help="a file from `aiwma fit --save`, or from `model.save` in Python")
    add("target", type=Path, help="the rows to predict: text, a workbook, Parquet, Stata, ...")
    options.add_reading(parser.add_argument_group("rows and columns").add_argument)
    options.add_output(parser.add_argument_group("output").add_argument)


def run(args: argparse.Namespace) -> None:
    from aiwma.cli.predicting import predict_table  # --help can spare scikit-learn's second

    predict_table(args)
