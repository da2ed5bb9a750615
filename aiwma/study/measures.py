"""Theorem 3's measure: how close the chosen weights come to the best convex combination."""

import numpy as np

from aiwma import simplex
from aiwma.arrays import Array
from aiwma.candidates import Candidates
from aiwma.study.designs import Design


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
    """TEPE(w) over the least TEPE on the simplex."""
    best = simplex.minimise(risk, np.zeros_like(weights))
    ours, least = (np.vecdot(w, np.vecdot(risk, w[..., None, :])) for w in (weights, best))
    return np.asarray(ours / least)
