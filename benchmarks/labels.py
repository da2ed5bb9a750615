"""What 50 labelled target rows gain on the natural splits of the real tasks.

Run `python -m benchmarks.labels`; it needs the extra `real`. Both fits of a pair share their rows,
and are scored on other target rows. The exit status is 1 if a limit is exceeded.
"""

import argparse
import warnings

import numpy as np
from threadpoolctl import threadpool_limits

from aiwma.arrays import Array
from aiwma.estimator.regressor import AIWMARegressor
from aiwma.study.pools import Pool
from workflow.scripts.pools.real import pools
from workflow.scripts.pools.real_tasks import TASKS

METHODS, SIZES, LABELS = ("aiwma_log_n", "aiwma_flex"), (100, 400), 50
OVERALL, WORST = 0.95, 1.03


def errors(source: Pool, target: Pool, n: int, rng: np.random.Generator) -> Array:
    """One draw's mean squared errors (methods, 2), without and with the labels."""
    rows, m = rng.permutation(len(source.y))[:n], min(500, len(target.y) // 2)
    seen, scored = np.split(rng.permutation(len(target.y)), [m])
    labels = np.where(np.arange(m) < LABELS, target.y[seen], np.nan)

    def error(method: str, y_target: Array | None) -> float:
        model = AIWMARegressor(method)
        model.fit(source.X[rows], source.y[rows], target.X[seen], y_target=y_target)
        return float(np.mean((model.predict(target.X[scored[:m]]) - target.y[scored[:m]]) ** 2))

    return np.array([[error(method, given) for given in (None, labels)] for method in METHODS])


def log_ratio_of_means(draws: Array) -> tuple[Array, Array]:
    """From (replications, methods, 2): the log of with over without, and its paired variance."""
    means = draws.mean(axis=0)
    influence = np.diff(draws / means)[..., 0]
    return np.diff(np.log(means))[:, 0], influence.var(axis=0, ddof=1) / len(draws)


def show(name: str, logs: Array, variances: Array) -> None:
    cells = zip(np.exp(logs), np.exp(logs) * np.sqrt(variances), strict=True)
    print(f"{name:18}" + "".join(f"{r:10.3f} ({se:.3f})" for r, se in cells), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=15, help="of each task and size")
    replications = parser.parse_args().replications
    tasks = {name: pools(name, 1) for name, task in TASKS.items() if task.kind == "natural"}
    print(f"Error with {LABELS} labels over that without (Monte Carlo standard error)")
    missed = False
    for n in SIZES:
        print(f"{f'n_s = {n}':18}" + "".join(f"{method:>18}" for method in METHODS))
        results = []
        for number, (name, (source, target)) in enumerate(tasks.items()):
            rng = np.random.default_rng([n, number])
            with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
                draws = np.array([errors(source, target, n, rng) for _ in range(replications)])
            results.append(log_ratio_of_means(draws))
            show(name, *results[-1])
        logs, variances = np.swapaxes(results, 0, 1)
        show("geometric mean", logs.mean(axis=0), variances.mean(axis=0) / len(tasks))
        missed |= logs.mean(axis=0).max() > np.log(OVERALL) or logs.max() > np.log(WORST)
    print(f"Limits: {OVERALL} overall and {WORST} on any task: {'missed' if missed else 'met'}")
    raise SystemExit(int(missed))


if __name__ == "__main__":
    main()
