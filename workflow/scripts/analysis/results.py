"""Read and write the study's CSV files, and name their cells in words."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from aiwma.errors import InputError
from aiwma.files import write_text

TEXT_COLUMNS = ("design", "grid", "ratio", "method", "measure", "winner", "runner_up", "part")
AXES = {
    "design": "{}",
    "zeta": "ζ = {}",
    "r2": "R² = {}",
    "n_source": "nₛ = {}",
    "grid": "{} grid",
    "ratio": "{}",
}


def read_csv(path: Path) -> pd.DataFrame:
    """Names stay names, even a design called `NA` or `True`."""
    try:
        return pd.read_csv(
            path, dtype=dict.fromkeys(TEXT_COLUMNS, str), keep_default_na=False, na_values=[""]
        )
    except ValueError as error:
        raise InputError(f"{path} is not a table of results: {error}") from None


def write_csv(path: Path, table: pd.DataFrame) -> None:
    write_text(path, table.to_csv(index=False, float_format="%.6g", lineterminator="\n"))


def describe(key: Mapping[Any, Any], *without: str) -> str:
    """A cell as in `sinc, ζ = 2.0, R² = 0.9, nₛ = 50, fixed grid, kde`."""
    axes = (axis for axis in AXES if axis not in without and pd.notna(key.get(axis)))
    return ", ".join(AXES[axis].format(key[axis]) for axis in axes)


def with_error(estimate: float, mcse: float) -> str:
    """As in `1.042 (0.003)`, with more places where the error would show as zero."""
    if pd.isna(mcse):
        return f"{estimate:.3f}"
    places = next((n for n in range(3, 7) if round(mcse, n)), 3)
    return f"{estimate:.{places}f} ({mcse:.{places}f})"
