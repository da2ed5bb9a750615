"""Time and memory of AIWMARegressor on a million synthetic rows or 1,000 columns, on one thread.

Run `python -m benchmarks.scale`. The exit status is 1 if a limit is exceeded.
"""

import argparse
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from sklearn.linear_model import LinearRegression
from threadpoolctl import threadpool_limits

from aiwma.arrays import Array
from aiwma.estimator.regressor import AIWMARegressor

COLUMNS = 20
WIDE = 3_000, 1_000  # rows of each sample, and columns


def synthetic(rows: int, columns: int = COLUMNS) -> tuple[Array, Array, Array]:
    """Independent normal columns, a slightly curved response, and a target moved by 0.1 each."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((rows, columns))
    y = X.sum(axis=1) + X[:, 0] ** 2 + rng.standard_normal(rows)
    return X, y, rng.normal(0.1, 1, (rows, columns))


def cpu_seconds(work: Callable[[], object], repeats: int) -> float:
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)


def peak_bytes(work: Callable[[], object]) -> int:
    """The most that Python and NumPy hold at once, beyond what they held before."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def fit_and_summary(model: AIWMARegressor, fit: Callable[[], object], repeats: int) -> Array:
    """The least time of each. Only the first summary after a fit cross-validates."""
    rounds = [[cpu_seconds(work, 1) for work in (fit, model.summary)] for _ in range(repeats)]
    return np.asarray(np.min(rounds, axis=0))


def wide(repeats: int) -> float:
    """The time of `fit` and `summary()` over LinearRegression's, on a wide table."""
    X, y, X_target = synthetic(*WIDE)
    model = AIWMARegressor()
    work = partial(model.fit, X, y, X_target=X_target)
    with warnings.catch_warnings(action="ignore"):  # of course such samples barely overlap
        fit, summary = fit_and_summary(model, work, repeats)
    baseline = cpu_seconds(partial(LinearRegression().fit, X, y), repeats)
    print(f"{WIDE[0]:11,} × {WIDE[1]:,}  {fit:9.2f}  {summary:11.2f}  {baseline:20.2f}")
    return float(fit + summary) / baseline


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000, help="of each sample")
    parser.add_argument("--repeats", type=int, default=3, help="the least time counts")
    args = parser.parse_args()

    print(f"Synthetic data, {COLUMNS} columns, one thread, least CPU time of {args.repeats} runs")
    print("rows of each sample  AIWMA (s)  summary (s)  LinearRegression (s)")
    seconds = []
    with threadpool_limits(1):
        for rows in (args.rows // 10, args.rows):
            X, y, X_target = synthetic(rows)
            model = AIWMARegressor()
            fit = partial(model.fit, X, y, X_target=X_target)
            own, summary = fit_and_summary(model, fit, args.repeats)
            baseline = cpu_seconds(partial(LinearRegression().fit, X, y), args.repeats)
            seconds.append(own)
            print(f"{rows:19,}  {own:9.2f}  {summary:11.2f}  {baseline:20.2f}")
        peak, size = peak_bytes(fit), X.nbytes + y.nbytes + X_target.nbytes
        wide_ratio = wide(args.repeats)

    print(f"The input takes {size / 1e6:,.0f} MB; the fit allocates {peak / 1e6:,.0f} MB at most")
    ratios = (
        ("time over LinearRegression's", own / baseline, 10),
        ("time over that of a tenth of the rows", seconds[1] / seconds[0], 12),
        ("memory allocated over the input's", peak / size, 3),
        ("wide fit and summary over the baseline", wide_ratio, 30),
    )
    for name, ratio, limit in ratios:
        print(f"{name:40}{ratio:6.2f}  (limit {limit})")
    raise SystemExit(int(any(ratio > limit for _, ratio, limit in ratios)))


if __name__ == "__main__":
    main()
