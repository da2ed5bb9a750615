"""Load and call a method, ratio, design or measure. Built-in ones and users' take one path."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol, cast

import numpy as np

from aiwma import names, neighbours
from aiwma.arrays import Array, read_only
from aiwma.errors import InputError
from aiwma.problem import Problem


class Predictor(Protocol):
    def predict(self, X: Array) -> Array: ...


Method = Callable[[Problem], Any]
Ratio = Callable[[Array, Array, np.random.Generator], Array]


class _WithParams(partial[Any]):
    def __call__(self, /, *args: Any, **keywords: Any) -> Any:
        with neighbours.beside(self.func):
            return super().__call__(*args, **keywords)


def load_method(spec: str | Method) -> Method:
    return load(spec, "method", names.METHODS)


def load_ratio(spec: str | Ratio) -> Ratio:
    return load(spec, "ratio", names.RATIOS)


def load(spec: object, what: str, built_in: Mapping[str, tuple[str, str]]) -> Callable[..., Any]:
    """Find the function that an id or `path/to/file.py:name` stands for, with its parameters."""
    if callable(spec):
        return spec
    bare, params = names.split(str(spec))
    if params:
        bound = _WithParams(load(bare, what, built_in), **params)
        vars(bound)["vectorised"] = getattr(bound.func, "vectorised", False)
        return bound
    if isinstance(spec, str) and spec in built_in:
        return cast(Callable[..., Any], getattr(import_module(built_in[spec][0]), spec))
    file, _, name = str(spec).rpartition(":")
    if not file.endswith(".py"):
        allowed = ", ".join(built_in)
        raise InputError(f"unknown {what} {spec!r}: use one of {allowed}, or path/to/file.py:name")
    if not Path(file).is_file():
        raise InputError(f"the file of the {what} {spec!r} does not exist in {Path.cwd()}")
    path = Path(file).resolve()
    try:
        function = neighbours.load(path, name)
    except Exception as error:
        raise InputError(f"{path} failed to load: {type(error).__name__}: {error}") from error
    if not callable(function):
        raise InputError(f"{file} defines no function {name!r}")
    return cast(Callable[..., Any], function)


def estimate_log_ratio(ratio: Ratio, X: Array, X_target: Array, rng: np.random.Generator) -> Array:
    return checked_log_ratio(ratio(read_only(X), read_only(X_target), rng), len(X))


def checked_log_ratio(values: object, n_source: int) -> Array:
    log_ratio = np.asarray(values, dtype=float)
    if log_ratio.shape != (n_source,):
        raise InputError(
            f"a ratio must return one log ratio for each of the {n_source} source rows, "
            f"not an array of shape {log_ratio.shape}"
        )
    if not (log_ratio < np.inf).all():
        raise InputError("the log ratio holds NaN or +inf")
    if np.isneginf(log_ratio).all():
        raise InputError("the density ratio is zero at every source row")
    return log_ratio


@dataclass(frozen=True)
class _Function:
    predict: Callable[[Array], Array]


def fit(method: Method, problem: Problem) -> Predictor:
    """Call a method. It may return an object with `predict`, or the function itself."""
    with neighbours.beside(method):
        fitted = method(problem)
    if hasattr(fitted, "predict"):
        return cast(Predictor, fitted)
    if callable(fitted):
        return _Function(fitted)
    raise InputError(
        f"a method must return a function or an object with `predict`, not {type(fitted).__name__}"
    )


def predictions(model: Predictor, X: Array, *responses: int) -> Array:
    """Finite numbers (*responses, rows) from a model that may be a user's. A column will do."""
    values, shape = np.asarray(model.predict(X), dtype=float), (*responses, len(X))
    if values.shape not in (shape, (*shape, 1)):
        raise InputError(f"the prediction has the shape {values.shape}, where {shape} is needed")
    if not np.isfinite(values).all():
        raise InputError("the prediction holds NaN or infinity")
    return values.reshape(shape)
