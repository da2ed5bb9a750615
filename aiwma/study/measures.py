"""What a study records of a fit: its error, and for AIWMA how good its weights are."""

import numpy as np

from aiwma import simplex
from aiwma.arrays import Array, read_only
from aiwma.candidates import Candidates
from aiwma.plugins import Predictor, predictions
from aiwma.problem import Problem
from aiwma.study.designs import Design
from aiwma.study.draws import Draw, checked

MEASURES = ("tepe", "tpe", "ols_weight", "optimality_ratio")
BASELINE = "aiwma_log_n"  # the method whose weights are measured, and that others are set against


def score(spec: str, fit: Predictor, problem: Problem, draw: Draw, optimality: bool) -> Array:
    """Values (..., MEASURES) for the responses (..., n_s), NaN where a measure does not apply."""
    responses = problem.y.shape[:-1]
    errors = predictions(fit, read_only(draw.X_eval), *responses) - draw.truth
    loss = checked("the squared error", np.vecdot(errors, errors) / len(draw.truth), *responses)
    values = np.full((*responses, len(MEASURES)), np.nan)
    values[..., MEASURES.index("tepe" if draw.design else "tpe")] = loss
    if spec == BASELINE:
        weights = vars(fit)["weights"]
        values[..., MEASURES.index("ols_weight")] = weights[..., 0]
        if optimality and draw.design and draw.sigma is not None:
            risk = conditional_risk(problem.candidates, draw.design, draw.x, draw.sigma)
            values[..., MEASURES.index("optimality_ratio")] = optimality_ratio(risk, weights)
    return values


def conditional_risk(candidates: Candidates, design: Design, x: Array, sigma: Array) -> Array:
    """Q (..., M, M) with TEPE(w) = w'Qw on the simplex, given the covariates x and the ratio.

    TEPE(w) is the squared bias under the target plus σ² tr(Σ L(w) L(w)'), with Σ the true target
    moment. It takes the noise to have the same variance everywhere.
    """
    nodes, weights = design._target_rule
    Ht = candidates.samples.basis(design.basis(nodes))
    L = candidates.operators()
    bias = L @ design.f(x) @ Ht - design.f(nodes)
    moment = Ht * weights @ Ht.T
    variance = (moment @ L).reshape(len(L), -1) @ L.reshape(len(L), -1).T
    return np.asarray(bias * weights @ bias.T + sigma[..., None, None] ** 2 * variance)


def optimality_ratio(risk: Array, weights: Array) -> Array:
    """Theorem 3's measure: TEPE(w) over the least TEPE on the simplex."""
    best = simplex.minimise(risk, np.zeros_like(weights))
    ours, least = (np.vecdot(w, np.vecdot(risk, w[..., None, :])) for w in (weights, best))
    return np.asarray(ours / least)
