"""Hashes of the code behind a result. Snakemake does not see edits to an imported package."""

import ast
from collections.abc import Collection, Iterator
from dataclasses import asdict
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path

from aiwma import names
from aiwma.files import sha256
from aiwma.study.cells import Cell, digest

OURS = ("aiwma.", "workflow.")
# An edit to these changes no number.
NOT_NUMERICAL = ("aiwma.errors", "aiwma.files", "aiwma.names", "aiwma.study.store", __name__)


def sources(*modules: str, skip: Collection[str] = ()) -> str:
    """A hash of modules and of all ours that they import. Comments and docstrings do not count.

    A module is a dotted name, or the path of a user's file, whose imported neighbours count too.
    """
    hashes: dict[str, str] = {}
    pending = list(modules)
    while pending:
        module = pending.pop()
        if module not in hashes and module not in skip and (path := _path(module)):
            hashes[module], imports = _parse(module, path.name == "__init__.py", path.read_bytes())
            pending += (name for name in imports if name.startswith(OURS))
            if module.endswith(".py"):
                neighbours = (path.parent / f"{name.replace('.', '/')}.py" for name in imports)
                pending += (str(file) for file in neighbours if file.is_file())
    return digest(hashes)


@cache
def code_hash(kind: str, ratio: str, methods: tuple[str, ...]) -> str:
    """The numerical code that a cell runs: only its own design, ratio and methods count."""
    built_in = names.DESIGNS | names.RATIOS | names.METHODS
    modules = [
        built_in[spec][0] if spec in built_in else spec.rpartition(":")[0]
        for spec in (kind, ratio, *methods)
    ]
    if any(module.endswith(".py") for module in modules):  # it can reach any of ours by name
        modules += ["aiwma.estimator", *(module for module, _ in built_in.values())]
    return sources("aiwma.study.chunk", *filter(None, modules), skip=NOT_NUMERICAL)


def settings_hash(cell: Cell) -> str:
    """All that decides a shard's numbers: the settings, the code and the records drawn from."""
    pools = cell.pools and [sha256(Path(cell.pools, f"{r}.parquet")) for r in ("source", "target")]
    return digest(asdict(cell) | {"pools": pools}, code_hash(cell.kind, cell.ratio, cell.methods))


@cache
def _path(module: str) -> Path | None:
    if module.endswith(".py"):
        return Path(module)
    package, *parts = module.split(".")
    spec = find_spec(package)
    for folder in (spec and spec.submodule_search_locations) or ():
        for path in (Path(folder, *parts).with_suffix(".py"), Path(folder, *parts, "__init__.py")):
            if path.is_file():
                return path
    return None


@cache
def _parse(module: str, is_package: bool, source: bytes) -> tuple[str, list[str]]:
    tree = ast.parse(source)
    for node in ast.walk(tree):
        documented = (ast.Module, ast.ClassDef, ast.FunctionDef)
        if isinstance(node, documented) and ast.get_docstring(node) is not None:
            del node.body[0]
    imports = _imports(tree, module if is_package else module.rpartition(".")[0])
    return digest(ast.unparse(tree)), list(imports)


def _imports(tree: ast.Module, package: str) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = resolve_name("." * node.level + (node.module or ""), package)
            yield parent
            yield from (f"{parent}.{alias.name}" for alias in node.names)
