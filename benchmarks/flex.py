"""Time and memory of `aiwma_flex` against the default method, on synthetic rows and one thread.

Run `python -m benchmarks.flex`. The exit status is 1 if a limit is exceeded.
"""

import argparse
from functools import partial

from threadpoolctl import threadpool_limits

from aiwma.estimator.regressor import AIWMARegressor
from benchmarks.scale import COLUMNS, cpu_seconds, peak_bytes, synthetic


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000, help="of each sample")
    parser.add_argument("--repeats", type=int, default=3, help="the least time counts")
    args = parser.parse_args()

    X, y, X_target = synthetic(args.rows)
    default, flex = (
        partial(model.fit, X, y, X_target=X_target)
        for model in (AIWMARegressor(), AIWMARegressor(method="aiwma_flex"))
    )
    with threadpool_limits(1):
        baseline, own = (cpu_seconds(fit, args.repeats) for fit in (default, flex))
        peak = peak_bytes(flex)

    print(f"Synthetic data, {args.rows:,} × {COLUMNS}, least CPU time of {args.repeats} runs")
    print(f"aiwma_flex takes {own:.2f} s, and the default method {baseline:.2f} s")
    figures = (("time over the default's", own / baseline, 10), ("MB allocated", peak / 1e6, 1000))
    for name, value, limit in figures:
        print(f"{name:30}{value:7.1f}  (limit {limit})")
    raise SystemExit(int(any(value > limit for _, value, limit in figures)))


if __name__ == "__main__":
    main()
