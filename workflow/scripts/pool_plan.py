"""Which pools a study needs, and whether the ones on disk are current."""

from pathlib import Path
from typing import Any

from aiwma.errors import InputError
from aiwma.study import store
from aiwma.study.cells import digest
from aiwma.study.fingerprint import NOT_NUMERICAL, sources
from workflow.scripts import plan
from workflow.scripts.natality.archives import ARCHIVES
from workflow.scripts.plan import Study

ROLES = ("source", "target")
SIZE = 300_000  # births kept from each year
SYNTHETIC_RECORDS = 20_000
READERS = {
    "natality": ["workflow.scripts.natality.pool"],
    "natality_synthetic": ["workflow.scripts.natality.pool", "workflow.scripts.natality.synthetic"],
    "tables": ["workflow.scripts.table_pools"],
}


def path(study: Study, name: str, role: str) -> Path:
    return plan.folder(study) / "pools" / name / f"{role}.parquet"


def paths(study: Study, name: str) -> list[Path]:
    """Both pools of a design that draws from records, and none for a simulated one."""
    return [path(study, name, role) for role in ROLES if study["designs"][name]["kind"] in READERS]


def rows_drawn(design: dict[str, Any], role: str) -> int:
    if role == "source":
        return int(max(design["n_source"]))
    return int(max(design["n_target"]) + design["n_eval"])


def settings_hash(study: Study, name: str, role: str) -> str:
    design = study["designs"][name]
    code = sources(*READERS[design["kind"]], skip=NOT_NUMERICAL)
    if design["kind"] == "tables":  # one coding serves both pools, and nothing is sampled
        return digest(code, [design[key] for key in (*ROLES, "response", "exclude")])
    return digest(code, role, design.get(role, SYNTHETIC_RECORDS), study["seed"], SIZE)


def is_current(study: Study, name: str, role: str) -> bool:
    try:
        header = store.read_header(path(study, name, role))
    except InputError:
        return False
    return bool(header["settings_hash"] == settings_hash(study, name, role))


def roles_to_build(study: Study, name: str, may_download: bool) -> list[str]:
    """The birth pools that get a rule. A current pool outlives the files that it was made from."""
    design = study["designs"][name]
    roles = []
    for role in ROLES if design["kind"] in READERS else ():
        missing = [Path(file) for file in design.get(role, []) if not Path(file).is_file()]
        if missing and design["kind"] == "natality" and is_current(study, name, role):
            continue
        for file in missing:
            if design["kind"] != "natality" or file.name not in ARCHIVES:
                raise InputError(f"config: designs.{name}.{role} names {file}, which is no file.")
            if not may_download:
                raise InputError(
                    f"the {role} pool of {name} is missing or out of date, and needs {file}. "
                    "To download it, run: snakemake natality --cores N"
                )
        roles.append(role)
    return roles if design["kind"] != "tables" else []


def downloads(study: Study) -> list[str]:
    """The national archives that the config names and the disk lacks."""
    designs = [design for design in study["designs"].values() if design["kind"] == "natality"]
    files = {file for design in designs for role in ROLES for file in design[role]}
    return sorted(f for f in files if Path(f).name in ARCHIVES and not Path(f).exists())
