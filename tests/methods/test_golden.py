"""The ten methods against values from an independent implementation."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from aiwma import Problem, arrays
from aiwma.methods.averaging import log_n
from aiwma.methods.competitors import cross_validation, information_criterion
from aiwma.names import PAPER_METHODS
from aiwma.plugins import load_method

CASES = sorted((Path(__file__).parents[1] / "golden").glob("*.json"))


@pytest.fixture(params=CASES, ids=lambda path: path.stem)
def golden(request):
    return json.loads(request.param.read_text())


@pytest.fixture(params=[arrays.BLOCK, 100], ids=["whole", "in_blocks"])
def problem(golden, request, monkeypatch):
    monkeypatch.setattr(arrays, "BLOCK", request.param)
    X, y, X_target, r, exponents = (
        np.array(golden[key]) for key in ("X", "y", "X_target", "density_ratio", "exponents")
    )
    return Problem(X, y, X_target, np.log(r), exponents)


def test_coefficients(golden, problem):
    for method in PAPER_METHODS:
        fit = load_method(method)(problem)
        expected = golden["intercept_and_coefficients"][method]
        assert_allclose([fit.intercept, *fit.coef], expected, rtol=0, atol=1e-5, err_msg=method)


def test_scores(golden, problem):
    scores = {
        "sigma2": problem.candidates.sigma2,
        "tau": problem.candidates.tau,
        "aic": information_criterion(problem, 2),
        "bic": information_criterion(problem, log_n(problem)),
        "cv": cross_validation(problem),
    }
    for name, score in scores.items():
        assert_allclose(score, golden[name], rtol=1e-5, err_msg=name)
