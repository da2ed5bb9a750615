"""Which designs, methods and optional results a resolved config has."""

from collections.abc import Mapping
from typing import Any

from aiwma.names import PAPER_METHODS, short
from workflow.scripts.pools.kinds import KINDS

Settings = Mapping[str, Any]


def methods(design: Settings) -> list[str]:
    """The design's method ids: the paper's in the paper's order, then any others."""
    ids = [short(spec) for spec in design["methods"]]
    return [m for m in PAPER_METHODS if m in ids] + [m for m in ids if m not in PAPER_METHODS]


def simulated(study: Settings) -> dict[str, Settings]:
    """The designs whose regression function is known, and which therefore have a TEPE."""
    return {name: d for name, d in study["designs"].items() if d["kind"] not in KINDS}


def real_tasks(study: Settings) -> list[str]:
    """The designs that share one figure and one table."""
    return [name for name, design in study["designs"].items() if design["kind"] == "real"]


def compared(study: Settings) -> list[str]:
    """The designs that enter the regret overview."""
    return [name for name, design in simulated(study).items() if len(design["methods"]) > 1]


def has_exponent_curve(study: Settings) -> bool:
    return any(design["kind"] == "sinc" for design in study["designs"].values())


def reference_folder(study: str) -> str:
    """Where a study lies under results/reference/: the paper's is at the top."""
    return "" if study == "paper" else study
