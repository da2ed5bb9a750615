"""The scikit-learn estimator: it checks the input, runs the core, and keeps the diagnostics."""

import pickle
import warnings
from collections.abc import Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from aiwma import names, plugins
from aiwma.arrays import Array
from aiwma.candidates import GRIDS, LinearFit, grid
from aiwma.competitors import ols
from aiwma.diagnostics import Diagnostics, predictions
from aiwma.errors import InputError
from aiwma.problem import Problem
from aiwma.summary import summarise
from aiwma.wording import count, listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MIN_TARGET_ROWS = 5  # one for each of KLIEP's folds
MAX_MAGNITUDE = 1e100  # products of larger numbers overflow

_PIPELINE_HINT = "In a Pipeline, set transform_input=['X_target']"


class AIWMARegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Linear regression under covariate shift, averaged over exponents of the density ratio.

    Parameters
    ----------
    method : str or callable, default="aiwma_log_n"
        An id such as "aiwma_2", "iwls" or "ols", "path/to/file.py:name", or a function
        `method(problem)` that returns something that predicts.
    ratio : str or callable, default="kliep"
        "kliep", "logistic", "kde", "gaussian", "kliep_target_cv", "path/to/file.py:name", or a
        function `ratio(X, X_target, rng)` that returns the log ratio at the source rows.
    exponents : {"fixed", "diverging"} or array-like, default="fixed"
        Eleven equally spaced exponents, ⌈5 n^(1/3)⌉ of them, or numbers in [0, 1] with both ends.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the ratio, the method and the diagnostics. None draws a fresh seed.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
    intercept_ : float
        Both are absent if a custom method returns a model that has none.
    exponents_ : ndarray of shape (n_exponents,)
    weights_ : ndarray of shape (n_exponents,) or None
        The weight on each exponent; None if the method is no average of the candidates.
    density_ratio_ : ndarray of shape (n_samples,)
        The target-to-source ratio at the source rows, scaled to mean one.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if X has column names that are all strings.
    """

    __metadata_request__fit: ClassVar = {"X_target": True, "density_ratio": True}

    def __init__(
        self,
        method: str | plugins.Method = "aiwma_log_n",
        ratio: str | plugins.Ratio = "kliep",
        exponents: str | ArrayLike = "fixed",
        random_state: int | np.random.RandomState | np.random.Generator | None = 0,
    ) -> None:
        self.method = method
        self.ratio = ratio
        self.exponents = exponents
        self.random_state = random_state

    def fit(
        self, X: Any, y: ArrayLike, X_target: Any = None, density_ratio: ArrayLike | None = None
    ) -> Self:
        """Fit on the labelled source (X, y), for prediction on rows like `X_target`.

        `density_ratio` (n_samples,), on any scale, takes the place of the estimated ratio. Without
        `X_target`, the source weighted by that ratio stands for the target. With neither, this
        warns and fits OLS.
        """
        self.__dict__.pop("_diagnostics", None)  # a failed refit must not leave half of each fit
        method, ratio = plugins.load_method(self.method), plugins.load_ratio(self.ratio)
        seed = _seed(self.random_state)
        self._columns = list(X.columns) if hasattr(X, "columns") else None
        _require_numeric("X", X)
        X, y = validate_data(self, X, y, dtype=np.float64, ensure_all_finite=False, y_numeric=True)
        y = np.asarray(y, dtype=float)
        columns = [str(name) for name in self._columns or (f"x{j}" for j in range(X.shape[1]))]
        _require_finite("X", X, columns)
        _require_finite("y", y[:, None], None)
        for j in np.flatnonzero(np.abs(X[0]) < 1 / MAX_MAGNITUDE):
            if 0 < np.abs(X[:, j]).max() < 1 / MAX_MAGNITUDE:
                raise InputError(f"column {columns[j]!r} is too small to compute with: rescale it")
        if len(X) <= X.shape[1] + 1:
            raise InputError(
                f"the source has {count(len(X), 'row')} (n_samples={len(X)}), but needs more rows "
                f"than the model's {X.shape[1] + 1} coefficients"
            )
        exponents = _exponents(self.exponents, len(X))
        target = None if X_target is None else self._checked_target(X_target, columns)

        method_spec, notes = self.method, []
        if density_ratio is not None:
            log_ratio, ratio_label = _log_of_supplied(density_ratio, len(X)), "supplied"
        elif target is not None:
            log_ratio = plugins.estimate_log_ratio(ratio, X, target, np.random.default_rng(seed))
            ratio_label = _label(self.ratio)
        else:
            log_ratio, ratio_label, method, method_spec = np.zeros(len(X)), "none", ols, "ols"
            notes.append("neither X_target nor density_ratio was given, so this fit is OLS")
        stand_in = _rows_with_weighted_moments(X, log_ratio) if target is None else target
        problem = Problem(X, y, stand_in, log_ratio, exponents, seed)

        self._model = plugins.fit(method, problem)
        weights = self._model.weights if isinstance(self._model, LinearFit) else None
        self.exponents_, self.weights_ = exponents, weights
        self.density_ratio_ = problem.density_ratio.copy()
        self._labels = _label(method_spec), ratio_label
        self._diagnostics = Diagnostics(problem, method_spec, columns, target is not None, notes)
        for message in self._diagnostics.warnings:
            warnings.warn(message, stacklevel=2)
        return self

    def predict(self, X: Any) -> Array:
        """Predict each row. A data frame's columns are matched to the source's by name."""
        check_is_fitted(self)
        X = self._by_name("X", X)
        X = validate_data(self, X, reset=False, dtype=np.float64, ensure_all_finite=False)
        _require_finite("X", X, self._diagnostics.columns)
        return predictions(self._model, X)

    def summary(self) -> str:
        """Say what the fit did. This refits the method five times, to estimate the target error."""
        check_is_fitted(self)
        return summarise(self._diagnostics, *self._labels, self.weights_)

    def plot_diagnostics(self) -> "Figure":
        """A Matplotlib figure of the exponents' weights, the ratio and the columns' balance."""
        from aiwma.diagnostic_figure import draw

        check_is_fitted(self)
        return draw(self._diagnostics, *self._labels, self.weights_, self.density_ratio_)

    @property
    def coef_(self) -> Array:
        return np.asarray(self._linear_part("coef"))

    @property
    def intercept_(self) -> float:
        return float(np.asarray(self._linear_part("intercept")).item())

    def _linear_part(self, name: str) -> Any:
        check_is_fitted(self)
        return getattr(self._model, name if isinstance(self._model, LinearFit) else f"{name}_")

    # A model's class may live in the method's file, which has to run before the model is unpickled.

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "_model" in state and not isinstance(self._model, LinearFit):
            state["_model"] = pickle.dumps(self._model)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if isinstance(state.get("_model"), bytes):
            plugins.load_method(self.method)
            self._model = pickle.loads(state["_model"])

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_diagnostics")

    def _by_name(self, what: str, X: Any) -> Any:
        if self._columns is None or not hasattr(X, "columns") or list(X.columns) == self._columns:
            return X
        missing = [name for name in self._columns if name not in X.columns]
        if missing:
            raise InputError(f"{what} lacks the source's column {listing(missing)}")
        return X[self._columns]

    def _checked_target(self, X_target: Any, columns: list[str]) -> Array:
        if self._columns is None and hasattr(X_target, "columns"):
            warnings.warn(
                "X_target has column names and X has none, so columns are matched by position. "
                + _PIPELINE_HINT,
                stacklevel=3,
            )
        X_target = self._by_name("X_target", X_target)
        _require_numeric("X_target", X_target)
        target: Array = check_array(
            X_target,
            dtype=np.float64,
            ensure_all_finite=False,
            ensure_min_samples=0,
            input_name="X_target",
        )
        if target.shape[1] != len(columns):
            raise InputError(
                f"X_target has {count(target.shape[1], 'column')}, but X has {len(columns)}. "
                + _PIPELINE_HINT
            )
        if len(target) < MIN_TARGET_ROWS:
            raise InputError(
                f"the target has {count(len(target), 'row')}, but at least {MIN_TARGET_ROWS} "
                "target rows are needed"
            )
        _require_finite("X_target", target, columns)
        return target


def _require_numeric(what: str, X: Any) -> None:
    """Name a data frame's column of text or dates, as scikit-learn's own error does not."""
    for name, column in X.items() if isinstance(X, pd.DataFrame) else ():
        if column.dtype.kind in "biufc":
            continue
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        if column.dtype.kind in "mM" or (numbers.isna() & column.notna()).any():
            raise InputError(f"column {name!r} of {what} holds text or dates: code it as numbers")


def _require_finite(what: str, X: Array, columns: Sequence[str] | None) -> None:
    if X.min() >= -MAX_MAGNITUDE and X.max() <= MAX_MAGNITUDE:
        return
    i, j = np.unravel_index((np.abs(X) <= MAX_MAGNITUDE).argmin(), X.shape)
    value = "NaN" if np.isnan(X[i, j]) else f"{X[i, j]:g}, which is too large to compute with,"
    column = "" if columns is None else f" of column {columns[int(j)]!r}"
    raise InputError(f"{what} holds {value} at position {i}{column}")


def _seed(random_state: object) -> int:
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**63))
    if isinstance(random_state, Integral) and int(random_state) >= 0:
        return int(random_state)
    raise InputError(
        f"random_state must be a whole number from 0 up, a generator or None, not {random_state!r}"
    )


def _exponents(exponents: str | ArrayLike, n_source: int) -> Array:
    if isinstance(exponents, str) and exponents in GRIDS:
        return grid(exponents, n_source)
    try:
        values = np.unique(np.asarray(exponents, dtype=float).round(12))
    except (TypeError, ValueError):
        values = np.empty(0)
    if len(values) < 2 or values[0] != 0 or values[-1] != 1:
        raise InputError(
            "exponents must be 'fixed', 'diverging', or numbers between 0 and 1 that include "
            f"both, not {exponents!r}"
        )
    return values


def _log_of_supplied(density_ratio: ArrayLike, n_source: int) -> Array:
    ratio = np.asarray(density_ratio, dtype=float)
    if ratio.shape not in ((n_source,), (n_source, 1)):
        raise InputError(
            f"density_ratio must have one value for each of the {n_source} source rows, "
            f"not the shape {ratio.shape}"
        )
    ratio = ratio.ravel()
    for fault, marked in (
        ("NaN", np.isnan(ratio)),
        ("negative", ratio < 0),
        ("infinite", np.isinf(ratio)),
    ):
        if marked.any():
            raise InputError(f"density_ratio is {fault} at position {marked.argmax()}")
    with np.errstate(divide="ignore"):
        return plugins.checked_log_ratio(np.log(ratio), n_source)


def _rows_with_weighted_moments(X: Array, log_ratio: Array) -> Array:
    """The 2n rows m ± √r (x − m), with exactly the weighted source's mean m and covariance."""
    ratio = np.exp(log_ratio - log_ratio.max())
    mean = np.average(X, axis=0, weights=ratio)
    offsets = (X - mean) * np.sqrt(ratio / ratio.mean())[:, None]
    return np.concatenate([mean + offsets, mean - offsets])


def _label(spec: object) -> str:
    return names.label(spec) if isinstance(spec, str) else getattr(spec, "__name__", "custom")
