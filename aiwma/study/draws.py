"""The data of one replication, simulated from a design or drawn from two pools."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from aiwma import names, plugins
from aiwma.arrays import Array
from aiwma.errors import InputError
from aiwma.study.cells import Cell
from aiwma.study.designs import Design
from aiwma.study.pools import Pool, check_size, read_pool


@dataclass(frozen=True)
class Draw:
    """The ratio sees the covariates x, and the methods see the working model's columns h(x)."""

    x: Array
    x_target: Array
    X: Array
    X_target: Array
    X_eval: Array
    y: Array  # (K, n_s), a row for each R²
    truth: Array  # (n_eval,): f in a simulation, y on records
    design: Design | None = None
    sigma: Array | None = None  # (K,), the noise levels of a simulation


def load_design(kind: str, zeta: float | None) -> Design:
    design = plugins.load(kind, "design", names.DESIGNS)(zeta)
    if not isinstance(design, Design):
        raise InputError(f"{kind} must return an aiwma.Design, not {type(design).__name__}")
    return design


def sampler(cell: Cell, r2: list[float | None]) -> Callable[[int], Draw]:
    """The function from a replication's number to its data."""
    if cell.pools is None:
        return partial(_simulate, cell, load_design(cell.kind, cell.zeta), np.array(r2))
    source, target = (read_pool(Path(cell.pools, f"{r}.parquet")) for r in ("source", "target"))
    check_size(source, "source", cell.n_source)
    check_size(target, "target", cell.n_target + cell.n_eval)
    if cell.n_source <= len(source.columns):
        model = f"the model's {len(source.columns)} coefficients"
        raise InputError(f"n_source must exceed {model}: raise it, or exclude columns")
    return partial(_resample, cell, source, target)


def _simulate(cell: Cell, design: Design, r2: Array, replication: int) -> Draw:
    n_s, n_t, n_e = cell.n_source, cell.n_target, cell.n_eval
    x = checked("source", design.source(cell.stream("source", replication), n_s), n_s, -1)
    d = x.shape[1]
    x_target = checked("target", design.target(cell.stream("target", replication), n_t), n_t, d)
    x_eval = checked("target", design.target(cell.stream("evaluation", replication), n_e), n_e, d)
    noise = checked("noise", design.noise(cell.stream("noise", replication), x), n_s)
    f, truth = (checked("f", design.f(a), len(a)) for a in (x, x_eval))
    X, X_target, X_eval = (
        checked("basis", design.basis(a), len(a), -1) for a in (x, x_target, x_eval)
    )
    sigma = checked("Var f under the target", design.sigma(r2), len(r2))
    y = f + sigma[:, None] * noise
    return Draw(x, x_target, X, X_target, X_eval, y, truth, design, sigma)


def _resample(cell: Cell, source: Pool, target: Pool, replication: int) -> Draw:
    """Without replacement, so the target rows and the evaluation rows are disjoint."""
    rows = cell.stream("source", replication).choice(len(source.y), cell.n_source, replace=False)
    n_t, n_e = cell.n_target, cell.n_eval
    others = cell.stream("target", replication).choice(len(target.y), n_t + n_e, replace=False)
    X, (X_target, X_eval) = source.X[rows], np.split(target.X[others], [n_t])
    return Draw(X, X_target, X, X_target, X_eval, source.y[None, rows], target.y[others[n_t:]])


def checked(what: str, values: object, *shape: int) -> Array:
    """Finite numbers of this shape, where −1 stands for any length."""
    array = np.asarray(values, dtype=float)
    fits = (want in (-1, have) for want, have in zip(shape, array.shape, strict=True))
    if array.ndim != len(shape) or not all(fits):
        wanted = str(shape).replace("-1", "d")
        raise InputError(f"{what} has the shape {array.shape}, where {wanted} is needed")
    if not np.isfinite(array).all():
        raise InputError(f"{what} holds NaN or infinity")
    return array
