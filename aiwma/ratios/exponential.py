"""exp for arrays of log kernels. Without AVX-512, NumPy's takes doubles one at a time."""

from math import factorial, log

import numpy as np

from aiwma.arrays import Array
from aiwma.ratios.compiled import compiled

LOG_2 = log(2)
TAYLOR = tuple(1 / factorial(k) for k in reversed(range(12)))


@compiled
def exponentiate(logs: Array, least: float) -> None:
    """Overwrite a matrix with exp(logs clipped to [least, 0]), to 13 digits, for least ≥ −700."""
    for i in range(len(logs)):
        for j in range(logs.shape[1]):
            x = min(max(logs[i, j], least), 0.0)
            k = np.rint(x * (1 / LOG_2))  # exp x = 2^k exp(x − k log 2)
            series = 0.0
            for coefficient in TAYLOR:
                series = series * (x - k * LOG_2) + coefficient
            power = np.int64((np.int32(k) + 1023) << 52).view(np.float64)  # the bits of 2^k
            logs[i, j] = power * series
