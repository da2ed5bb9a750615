"""A design with skewed covariates, Laplace noise and a quadratic working model."""

import numpy as np

from aiwma import Design


def skewed(zeta: float) -> Design:
    """The source is Gamma(2) and the target Gamma(2 + ζ), so the ratio is proportional to x^ζ."""
    return Design(
        source=lambda rng, n: rng.gamma(2, size=(n, 1)),
        target=lambda rng, n: rng.gamma(2 + zeta, size=(n, 1)),
        f=lambda x: np.log(x[:, 0]),
        log_ratio=lambda x: zeta * np.log(x[:, 0]),
        noise=lambda rng, x: rng.laplace(scale=0.5**0.5, size=len(x)),
        basis=lambda x: np.column_stack([x, x**2]),
    )
