"""Run a user's file, with the modules beside it.

Those keep their plain names, which pickles and worker processes rely on. Two folders may both hold
a `utils`, so each puts its own into `sys.modules` whenever its code imports.
"""

import builtins
import hashlib
import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from threading import RLock
from types import ModuleType
from typing import Any, ClassVar

_FOLDERS: dict[Path, "Folder"] = {}
_LOADED: dict[int, tuple[object, "Folder"]] = {}  # by id, since a callable need not be hashable
_APPENDED: set[str] = set()  # our entries of sys.path
_LOCK = RLock()


def locate(folder: Path, module: str) -> Path | None:
    """The file of a dotted name, or its folder if it is a package without `__init__.py`."""
    stem = folder.joinpath(*module.split("."))
    files = (stem / "__init__.py", stem.with_name(f"{stem.name}.py"))
    return next((file for file in files if file.is_file()), stem if stem.is_dir() else None)


def load(file: Path, name: str) -> object:
    """What a file calls `name`. The file runs again once it or an imported neighbour changes."""
    folder = _FOLDERS.get(file.parent)
    if folder is None or folder.is_stale():
        folder = _FOLDERS[file.parent] = Folder(file.parent)
    function = getattr(folder.run(file), name, None)
    if not str(getattr(function, "__module__", "")).startswith("aiwma."):  # ours, passed on
        _LOADED[id(function)] = function, folder
    return function


def beside(function: object) -> AbstractContextManager[None]:
    """Enter the folder that `load` took a function from, if it did."""
    return _LOADED[id(function)][1].entered() if id(function) in _LOADED else nullcontext()


class Folder:
    """One version of the modules in a folder."""

    current: ClassVar["Folder | None"] = None  # the one whose modules `sys.modules` shows

    def __init__(self, path: Path) -> None:
        self.path = path
        self.sources: dict[Path, bytes] = {}
        self.builtins = vars(builtins) | {"__import__": self._import}
        self._files: dict[str, ModuleType] = {}
        self._names: set[str] = set()
        self._taken: set[str] = set()  # names that mean another module to the calling program
        self._hidden: dict[str, dict[str, ModuleType]] = {}
        self._depth = 0

    def is_stale(self) -> bool:
        return any(not f.is_file() or f.read_bytes() != old for f, old in self.sources.items())

    def run(self, file: Path) -> ModuleType:
        name = "_aiwma_user_" + hashlib.sha256(bytes(file)).hexdigest()[:12]  # pickles hold this
        with _LOCK:
            self._survey()
            self._names |= {name, *self._files}
            with self.entered():
                if name not in self._files:
                    module = sys.modules[name] = module_from_spec(self._spec(name, file))
                    _Loader(name, str(file)).exec_module(module)
                    self._files[name] = module
        return self._files[name]

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Show this folder's modules. They stay, except where the calling program has its own."""
        outer, Folder.current = Folder.current, self
        programs = {}
        for name in self._names:
            module = sys.modules.get(name)
            owner = _owner(module)
            if owner and owner is not self:
                owner._hidden[name] = _remove(name)
            elif not owner and name in self._taken:
                programs[name] = _remove(name)
            sys.modules.update(self._hidden.pop(name, {}))
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1
            if not self._depth:
                for name in self._taken:
                    if _owner(sys.modules.get(name)) is self:
                        self._hidden[name] = _remove(name)
            for modules in programs.values():
                sys.modules.update(modules)
            if outer and outer._depth:
                Folder.current = outer

    @classmethod
    def find_spec(cls, module: str, path: object, target: object = None) -> ModuleSpec | None:
        return cls.current._find(module) if cls.current else None

    def _find(self, module: str) -> ModuleSpec | None:
        name = module.partition(".")[0]
        if name not in self._names or not (path := locate(self.path, module)):
            return None
        if not self._depth:  # the calling program asks, and gets what sys.path gives it
            spec = getattr(sys.modules.get(name), "__spec__", None) or PathFinder.find_spec(name)
            if not (place := _place(spec)) or place != (locate(self.path, name) or path).resolve():
                return None
        return self._spec(module, path)

    def _spec(self, module: str, path: Path) -> ModuleSpec:
        spec = spec_from_file_location(module, path, loader=_Loader(module, str(path)))
        if spec is None or path.is_dir():
            spec = ModuleSpec(module, None)
            spec.submodule_search_locations = [str(path)]
        spec.loader_state = self
        return spec

    def _import(
        self,
        name: str,
        globals: Any = None,
        locals: Any = None,
        fromlist: Sequence[str] = (),
        level: int = 0,
    ) -> ModuleType:
        if not level and name.partition(".")[0] not in self._names:
            return builtins.__import__(name, globals, locals, fromlist, level)
        with _LOCK, self.entered():
            return builtins.__import__(name, globals, locals, fromlist, level)

    def _survey(self) -> None:
        """List the neighbours. As on the end of `sys.path`, none hides an installed library."""
        if Folder not in sys.meta_path:
            sys.meta_path.insert(0, Folder)
        if str(self.path) not in sys.path:
            _APPENDED.add(str(self.path))
        program = [entry for entry in sys.path if entry not in _APPENDED]
        if str(self.path) in _APPENDED:  # a worker process is given sys.path, and nothing else
            others = [entry for entry in sys.path if entry in _APPENDED - {str(self.path)}]
            sys.path[:] = [*program, str(self.path), *others]

        names, taken = set(self._files), set()
        stems = {path.stem for path in self.path.iterdir() if path.stem.isidentifier()}
        for name in stems - sys.stdlib_module_names - {"aiwma", "__main__"}:
            if not (own := locate(self.path, name)):
                continue
            module = sys.modules.get(name)
            imported = None if _owner(module) else getattr(module, "__spec__", None)
            other = _place(imported or PathFinder.find_spec(name, program))
            if other and other != own.resolve():
                installed = {"site-packages", "dist-packages"} & set(other.parts)
                if installed or (own.is_dir() and other.is_file()):
                    continue
                taken.add(name)
            names.add(name)
        self._names, self._taken = names, taken


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        """Run the source. Bytecode is trusted by size and time, so it can miss an edit."""
        folder, file = _owner(module), Path(self.path)
        assert folder is not None
        source = folder.sources[file] = file.read_bytes()
        vars(module)["__builtins__"] = folder.builtins
        exec(compile(source, file, "exec"), vars(module))


def _owner(module: ModuleType | None) -> Folder | None:
    state = getattr(getattr(module, "__spec__", None), "loader_state", None)
    return state if isinstance(state, Folder) else None


def _place(spec: ModuleSpec | None) -> Path | None:
    place = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
    return Path(place).resolve() if place else None


def _remove(name: str) -> dict[str, ModuleType]:
    """Take a module and its submodules out of `sys.modules`."""
    inside = [key for key in list(sys.modules) if key == name or key.startswith(f"{name}.")]
    return {key: sys.modules.pop(key) for key in inside}
