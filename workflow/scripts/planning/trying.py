"""Try a design before any job, for what only its code can tell."""

import numpy as np

from aiwma import names
from aiwma.errors import InputError
from aiwma.study.cells import Cell
from aiwma.study.designs import Design
from aiwma.study.draws import Sample, load_design, sampler
from workflow.scripts.planning import plan
from workflow.scripts.planning.plan import Study
from workflow.scripts.planning.schema import bad, blame
from workflow.scripts.pools.kinds import KINDS


def try_out(study: Study, name: str) -> None:
    """Refuse a design that cannot give what is asked. Fill in its `columns` and its measures."""
    design, at = study["designs"][name], f"designs.{name}"
    kind, asked = design["kind"], design["measures"]
    if kind in KINDS:
        has_oracle, has_f, design["columns"] = KINDS[kind].oracle, False, KINDS[kind].columns
    else:
        if kind in names.DESIGNS and design["zeta"] == [None]:
            raise InputError(
                f"config: {at} lacks the key zeta, which a design of kind {kind} needs."
            )
        smallest = {(c.zeta, str(c.axes)): c for c in reversed([*plan.cells(study, name)])}
        traits = [_traits(at, cell) for cell in reversed(smallest.values())]
        oracles, means, columns = zip(*traits, strict=True)
        has_oracle, has_f, design["columns"] = all(oracles), all(means), max(columns)

    if "oracle" in design["ratios"] and not has_oracle:
        allowed = f"a list without oracle, since {kind} has no known density ratio"
        raise bad(f"{at}.ratios", design["ratios"], allowed)
    if design["n_source"][0] <= (coefficients := design["columns"] + 1):
        allowed = f"at least {coefficients + 1}, more than the model's {coefficients} coefficients"
        raise bad(f"an entry of {at}.n_source", design["n_source"][0], allowed)
    if "tepe" in asked and not has_f:
        raise bad(f"{at}.measures", asked, f"a list without tepe, since {kind} has no known f")
    if design["optimality"] and design["r2"] == design["sigma"] == [None]:
        raise InputError(f"config: {at}: the optimality ratio needs an aiwma.Design, not {kind}.")
    standing = [
        "tepe" if has_f else "tpe",
        "ols_weight",
        *["optimality_ratio"] * design["optimality"],
    ]
    design["measures"] = list(dict.fromkeys([*standing, *asked]))


def _traits(at: str, cell: Cell) -> tuple[bool, bool, int]:
    """Whether the density ratio is known, whether f is, and the model's number of columns."""
    with blame(f"{at}.kind"):
        design = load_design(cell.kind, cell.zeta, **cell.axes)
    if isinstance(design, Design) and cell.level is None:
        raise InputError(f"config: {at} lacks the key r2 or sigma, which {cell.kind} needs.")
    if not isinstance(design, Design) and cell.level is not None:
        raise InputError(f"config: {at} takes no r2 or sigma, since {cell.kind} draws y itself.")
    with blame(f"{at}.kind, {cell.kind}, in replication 0 of {cell.folder}"):
        sample = sampler(cell, [cell.level])(0)
        if isinstance(design, Design):
            _check_meaning(design, sample, cell)
    return sample.make_log_ratio is not None, sample.f_eval is not None, sample.X.shape[1]


def _check_meaning(design: Design, sample: Sample, cell: Cell) -> None:
    """Refuse a design that would run, but give meaningless numbers."""
    for name, function in (("f", design.f), ("basis", design.basis)):
        if not np.allclose(function(sample.x_target[:4]), function(sample.x_target)[:4]):
            raise InputError(f"{name} must treat each row on its own, but depends on the others")
    assert sample.f_eval is not None
    if cell.r2 and design.signal_variance <= 1e-24 * np.mean(sample.f_eval**2):
        raise InputError("f is constant under the target, so no noise level gives an R². Use sigma")
