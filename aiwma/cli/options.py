"""The options that `aiwma fit` and `aiwma predict` share."""

from collections.abc import Callable
from pathlib import Path


def add_reading(add: Callable[..., object]) -> None:
    add("--allow-unseen", action="store_true", help="accept a target of mostly new levels")
    add("--decimal", choices=[".", ","], metavar="MARK", help=". or , where 1,234 could be either")
    add("--na-values", nargs="+", action="extend", metavar="CODE", help="what stands for a gap")
    add("--encoding", metavar="NAME", help="of text that is not Unicode (default: Windows-1252)")
    add("--target-sheet", metavar="NAME", help="the sheet of a target workbook")


def add_output(add: Callable[..., object]) -> None:
    text = "the predictions: .csv, .tsv, .xlsx or .parquet (default: standard output)"
    add("--out", type=_file, metavar="FILE", help=text)
    add("--prediction-column", default="prediction", metavar="NAME", help="(default: prediction)")
    add("--interval", type=float, metavar="COVERAGE", help="add lower and upper, as with 0.9")
    add("--guard-formulas", action="store_true", help="put ' before CSV cells such as =A1")


def _file(name: str) -> Path | None:
    return None if name in ("-", "/dev/stdout") else Path(name)
