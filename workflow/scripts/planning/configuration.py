"""Turn a config into a study: defaults filled in, lists sorted, and every mistake refused."""

import sys
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from aiwma import names, plugins
from aiwma.errors import InputError
from aiwma.study import config_text
from aiwma.study.cells import Cell
from aiwma.study.designs import Design
from aiwma.study.draws import Draw, load_design, sampler
from aiwma.study.measures import BASELINE
from workflow.scripts.planning import plan, pool_plan
from workflow.scripts.planning.plan import Study
from workflow.scripts.planning.schema import bad, unknown_key, validated
from workflow.scripts.pools.kinds import KINDS

MAX_JOBS = 100_000
BUNDLED = {"six_dim", "sinc", "linear", "natality", "natality_synthetic"}

COMMON: dict[str, Any] = {
    "n_source": [50, 100, 150, 200],
    "n_target": [1000],
    "n_eval": 1000,
    "grids": ["fixed", "diverging"],
    "ratios": ["kliep"],
    "methods": ["paper"],
}
# The further keys of a simulated design, with their defaults. None marks a required key.
SIMULATED: dict[str, Any] = {"zeta": None, "r2": None, "optimality": False}


def as_typed(workflow: Any) -> dict[str, Any]:
    """Snakemake's config, merged again from the files and `--config` without guessing types."""
    from snakemake.common import parse_key_value_arg
    from snakemake.utils import update_config

    settings, config = workflow.config_settings, dict[str, Any]()
    # Snakemake lists the command line's files first, but merges them last.
    own = workflow.configfiles[len(settings.configfiles) :]
    replaced = settings.replace_workflow_config and settings.overwrite_config
    for path in map(Path, [*([] if replaced else own), *settings.configfiles]):
        update_config(config, _read(path, otherwise=workflow.config))
    for entry in settings.config_args:
        key, text = parse_key_value_arg(entry, "--config takes key=value")
        value = settings.config[key]
        if isinstance(value, dict):
            value = config_text.parse(text, f"--config {key}")
        update_config(config, {key: text if isinstance(value, int | float) else value})
    return config


def _read(path: Path, otherwise: dict[str, Any]) -> dict[str, Any]:
    """Only Snakemake can tell what came through a pipe, or what a template stands for."""
    if not path.is_file():
        return otherwise
    config = config_text.parse(path.read_text(encoding="utf-8-sig"), str(path))
    return otherwise if "__use_yte__" in config else config


def resolve(config: dict[str, Any], with_natality: bool = False) -> Study:
    """The design `natality` joins `run` on request, and stays once its pools exist."""
    study = validated(config)
    run = set(study["run"])
    if with_natality or all(pool_plan.path(study, "natality", r).exists() for r in pool_plan.ROLES):
        run.add("natality")
    for name in run - set(study["designs"]):
        raise bad("an entry of run", name, f"one of the designs: {', '.join(study['designs'])}")
    for name in sorted(study["designs"].keys() - run - BUNDLED):
        print(f"note: the design {name} is not listed in `run`, so it is skipped", file=sys.stderr)
    study["run"] = sorted(run)
    study["designs"] = {name: _design(name, study["designs"][name]) for name in study["run"]}

    jobs = plan.count_jobs(study)
    if jobs > MAX_JOBS:
        raise InputError(
            f"config: this study needs {jobs:,} jobs, and the limit is {MAX_JOBS:,}. "
            f"Raise chunk_size, now {study['chunk_size']}."
        )
    for name in study["run"]:
        _check_model(study, name)
    return study


def _design(name: str, given: dict[str, Any]) -> dict[str, Any]:
    at, kind = f"designs.{name}", given["kind"]
    if kind not in KINDS | names.DESIGNS and ":" not in kind:
        raise bad(f"{at}.kind", kind, _one_of(*names.DESIGNS, *KINDS))
    defaults = {"kind": kind} | COMMON | (KINDS[kind].keys if kind in KINDS else SIMULATED)
    for key in given.keys() - defaults.keys():
        raise unknown_key(at, key, given[key], defaults)
    design: dict[str, Any] = {"zeta": [None], "r2": [None], "optimality": False} | defaults | given
    for key in (key for key, value in design.items() if value is None):
        raise InputError(f"config: {at} lacks the key {key}, which a design of kind {kind} needs.")

    n_source, n_target = design["n_source"], design["n_target"]
    if len(n_target) not in (1, len(n_source)):
        raise bad(f"{at}.n_target", n_target, f"one number, or one for each n_source of {n_source}")
    sizes = sorted(zip(n_source, n_target * len(n_source), strict=False))
    design["n_source"], design["n_target"] = map(list, zip(*sizes, strict=True))
    design["zeta"], design["r2"] = sorted(design["zeta"]), sorted(design["r2"])
    design["grids"] = sorted(design["grids"], reverse=True)

    methods = [m for s in design["methods"] for m in (names.PAPER_METHODS if s == "paper" else [s])]
    design["methods"] = _functions(f"{at}.methods", methods, [*names.METHODS], plugins.load_method)
    ratios = [*names.RATIOS, "oracle"]
    design["ratios"] = _functions(f"{at}.ratios", design["ratios"], ratios, plugins.load_ratio)
    if design["optimality"] and BASELINE not in methods:
        raise bad(f"{at}.methods", methods, f"a list with {BASELINE}, which `optimality` measures")
    return design


def _functions(key: str, specs: list[str], ids: list[str], load: Callable[[str], Any]) -> list[str]:
    """Check the methods or ratios, and sort them: built-in ones first, then users' by name."""
    taken = Counter(map(names.short, specs))
    for spec in specs:
        if spec not in ids and ":" not in spec:
            raise bad(f"an entry of {key}", spec, _one_of(*ids))
        if taken[names.short(spec)] > 1:
            raise bad(key, specs, f"a list that has the name {names.short(spec)} only once")
        if spec not in ids:
            if names.short(spec) in ids:
                raise bad(f"an entry of {key}", spec, "named unlike the built-in ones")
            _blame(key, lambda: load(spec))  # noqa: B023
    return [i for i in ids if i in specs] + sorted(set(specs) - set(ids), key=names.short)


def _check_model(study: Study, name: str) -> None:
    """What only the design itself can tell: its number of columns, and whether r is known."""
    design, at = study["designs"][name], f"designs.{name}"
    kind, cell = design["kind"], next(plan.cells(study, name))
    if kind in KINDS:
        has_oracle, columns = False, KINDS[kind].columns
    else:
        shifted = _blame(f"{at}.kind", lambda: [load_design(kind, z) for z in design["zeta"]])
        has_oracle = all(one.log_ratio for one in shifted)
        where = f"{at}.kind, {kind}, in replication 0 of {cell.folder}"
        columns = _blame(where, lambda: _try_out(shifted[0], cell)).X.shape[1]
    if "oracle" in design["ratios"] and not has_oracle:
        allowed = f"a list without oracle, since {kind} has no known density ratio"
        raise bad(f"{at}.ratios", design["ratios"], allowed)
    if cell.n_source <= columns + 1:
        allowed = f"at least {columns + 2}, more than the model's {columns + 1} coefficients"
        raise bad(f"an entry of {at}.n_source", cell.n_source, allowed)


def _try_out(design: Design, cell: Cell) -> Draw:
    """Draw once, and refuse a design that would run but give meaningless numbers."""
    draw = sampler(cell, [cell.r2])(0)
    for name, function in (("f", design.f), ("basis", design.basis)):
        if not np.allclose(function(draw.x_target[:4]), function(draw.x_target)[:4]):
            raise InputError(f"{name} must treat each row on its own, but depends on the others")
    if design.signal_variance <= 1e-24 * np.mean(draw.truth**2):
        raise InputError("f is constant under the target, so no noise level gives an R²")
    return draw


def _blame(key: str, action: Callable[[], Any]) -> Any:
    """Run a user's code, and report its failure as a fault of this key."""
    try:
        return action()
    except Exception as error:
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"config: {key}: {cause}") from None


def _one_of(*ids: str) -> str:
    return f"one of {', '.join(ids)}, or path/to/file.py:name"
