"""Hashes of the code behind a result. Snakemake does not see edits to an imported package."""

import ast
import sys
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path

from aiwma import names
from aiwma.errors import InputError
from aiwma.files import sha256
from aiwma.neighbours import locate
from aiwma.study import syntax
from aiwma.study.cells import Cell, digest

Imports = list[tuple[str, str | None]]

OURS = ("aiwma.", "workflow.")
# An edit to these changes no number.
NOT_NUMERICAL = (
    "aiwma.diagnostics.figure",
    "aiwma.errors",
    "aiwma.files",
    "aiwma.names",
    "aiwma.study.store",
    __name__,
)


def sources(*modules: str, skip: Collection[str] = ()) -> str:
    """A hash of modules and of all ours that they import, as `syntax.code_digest` sees them.

    A module is a dotted name, or the path of a user's file, whose imported neighbours count too.
    """
    for module in skip:
        _file(module)
    hashes: dict[str, str] = {}
    pending = [module for module in modules if not module.endswith(".py")]
    for file in {*modules} - {*pending}:
        hashes[file], ours = _users_code(Path(file).resolve())
        pending += ours
    while pending:
        module = pending.pop()
        if module not in hashes and module not in skip:
            hashes[module], imports = _read(_file(module), module)
            pending += _ours(imports)
    return digest(hashes)


@cache
def code_hash(kind: str, ratio: str, methods: tuple[str, ...]) -> str:
    """The numerical code that a cell runs: only its own design, ratio and methods count."""
    built_in = names.DESIGNS | names.RATIOS | names.METHODS
    modules = [
        built_in[spec][0] if spec in built_in else spec.rpartition(":")[0]
        for spec in (kind, ratio, *methods)
    ]
    skip = [*NOT_NUMERICAL]
    if any(module.endswith(".py") for module in modules):  # it can reach any of ours by name
        modules += ["aiwma.estimator.regressor", *(module for module, _ in built_in.values())]
    else:
        skip.append("aiwma.neighbours")  # it runs only users' files
    return sources("aiwma.study.chunk", *filter(None, modules), skip=skip)


def settings_hash(cell: Cell) -> str:
    """All that decides a shard's numbers: the settings, the code and the records drawn from."""
    pools = cell.pools and [sha256(Path(cell.pools, f"{r}.parquet")) for r in ("source", "target")]
    return digest(asdict(cell) | {"pools": pools}, code_hash(cell.kind, cell.ratio, cell.methods))


def _users_code(file: Path) -> tuple[str, list[str]]:
    """The hash of a user's file and the neighbours it reaches, and what they import of ours."""
    ours: list[str] = []
    hashes, pending = {}, [("", file)]
    while pending:
        module, path = pending.pop()
        if module not in hashes:
            hashes[module], imports = _read(path, module)
            ours += (name for name in _ours(imports) if _find(name))  # it may guard an import
            for name in _neighbours(imports, file.parent):
                if (found := locate(file.parent, name)) and found.is_file():
                    pending.append((name, found))
    return digest(hashes), ours


def _neighbours(imports: Imports, folder: Path) -> Iterator[str]:
    """Every name that the imports may run, with the packages above it."""
    for module, name in imports:
        parts = module.split(".")
        if parts[0] == "aiwma" or parts[0] in sys.stdlib_module_names:
            continue
        yield from (".".join(parts[: n + 1]) for n in range(len(parts)))
        if name == "*":  # `__all__` can name submodules
            yield from (f"{module}.{path.stem}" for path in folder.joinpath(*parts).glob("[!._]*"))
        elif name:
            yield f"{module}.{name}"


def _ours(imports: Imports) -> Iterator[str]:
    """A package of ours counts only if a name is taken from its `__init__.py`."""
    for module, name in imports:
        if name and f"{module}.".startswith(OURS) and _find(f"{module}.{name}"):
            yield f"{module}.{name}"
        elif module.startswith(OURS):
            yield module


def _file(module: str) -> Path:
    if path := _find(module):
        return path
    raise ModuleNotFoundError(f"cannot hash {module}: no such module", name=module)


@cache
def _find(module: str) -> Path | None:
    package, _, rest = module.partition(".")
    spec = find_spec(package)
    folders = (spec and spec.submodule_search_locations) or ()
    paths = (locate(Path(folder), rest or "__init__") for folder in folders)
    return next((path for path in paths if path and path.is_file()), None)


def _read(path: Path, module: str) -> tuple[str, Imports]:
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    try:
        return _parse(path.read_bytes(), package)
    except SyntaxError as error:
        raise InputError(f"{path} is not valid Python: {error.msg}, line {error.lineno}") from None


@cache
def _parse(source: bytes, package: str) -> tuple[str, Imports]:
    tree, imports = ast.parse(source), []
    for module, name in syntax.imports(tree):
        with suppress(ImportError):  # a relative import outside a package, which runs nothing
            imports.append((resolve_name(module, package), name))
    return syntax.code_digest(tree), imports
