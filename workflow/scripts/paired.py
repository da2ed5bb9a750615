"""Functions of several Monte Carlo means, with errors that respect shared draws."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from aiwma.arrays import Array
from workflow.scripts import measures


@dataclass(frozen=True)
class Estimate:
    """A value, and each replication's influence on it by the delta method.

    Replications are independent of each other, whatever the cells share within one. So the
    standard error of the mean influence is the value's, however many cells went into it.
    """

    value: float
    influence: Array

    @classmethod
    def mean(cls, x: Array) -> "Estimate":
        value = float(x.mean())
        return cls(value, x - value)

    @property
    def mcse(self) -> float:
        return float(measures.mean(self.influence)[1])

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value + other.value, self.influence + other.influence)

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.influence - other.influence)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        value = self.value / other.value
        return Estimate(value, (self.influence - value * other.influence) / other.value)

    def __abs__(self) -> "Estimate":
        return Estimate(abs(self.value), self.influence * (-1 if self.value < 0 else 1))

    def log(self) -> "Estimate":
        return Estimate(float(np.log(self.value)), self.influence / self.value)


class GeometricMean:
    """A running geometric mean of estimates, in the memory of one."""

    def __init__(self, terms: Iterable[Estimate] = ()) -> None:
        self.count = 0
        self._logs = Estimate(0.0, np.zeros(1))
        for term in terms:
            self.add(term)

    def add(self, term: Estimate) -> None:
        self.count += 1
        self._logs += term.log()

    def result(self) -> Estimate:
        value = float(np.exp(self._logs.value / self.count))
        return Estimate(value, value * self._logs.influence / self.count)
