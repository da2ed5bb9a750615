"""AIWMA: the average of the candidates that minimises an estimate of the target error."""

import numpy as np

from aiwma import simplex
from aiwma.arrays import Array
from aiwma.candidates import LinearFit
from aiwma.problem import Problem, average_or_ols, vectorised


def aiwma(problem: Problem, phi: float, sigma2: Array) -> LinearFit:
    """Minimise C(w) = w'Ψw + φ σ² τ'w, where Ψ_ij = (θ_i − θ_M)' S (θ_j − θ_M)."""
    candidates = problem.candidates
    gaps = candidates.theta - candidates.theta[..., -1:, :]
    psi = gaps @ candidates.samples.target_moment @ gaps.mT
    penalty = phi * sigma2[..., None] * candidates.tau
    return average_or_ols(problem, simplex.minimise(psi, penalty))


def log_n(problem: Problem) -> float:
    return float(np.log(min(len(problem.X), len(problem.X_target))))


@vectorised
def aiwma_log_n(problem: Problem) -> LinearFit:
    return aiwma(problem, log_n(problem), problem.candidates.sigma2)


@vectorised
def aiwma_2(problem: Problem) -> LinearFit:
    return aiwma(problem, 2, problem.candidates.sigma2)
