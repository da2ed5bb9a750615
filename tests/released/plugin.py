"""A user's method, as the frozen study and a frozen estimator name it."""


def half_way(problem):
    return problem.average((problem.exponents == 0) / 2 + (problem.exponents == 1) / 2).predict
