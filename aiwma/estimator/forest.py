"""Boosted trees as plain arrays, which a saved model can hold."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from aiwma.arrays import Array, blocks


@dataclass(frozen=True)
class Forest:
    """T trees with N nodes between them. Both children of a leaf are the leaf itself."""

    baseline: float
    roots: Array  # (T,)
    column: Array  # (N,)
    threshold: Array  # (N,)
    children: Array  # (N, 2): for a value up to the threshold, and for one above it
    value: Array  # (N,)

    @classmethod
    def of(cls, model: Any) -> "Forest":
        """From a HistGradientBoostingRegressor, which has no public view of its trees."""
        trees = [tree.nodes for (tree,) in model._predictors]
        sizes, nodes = [len(tree) for tree in trees], np.concatenate(trees)
        roots, leaf = np.cumsum([0, *sizes[:-1]]), nodes["is_leaf"].astype(bool)
        children = np.column_stack([nodes["left"], nodes["right"]]) + roots.repeat(sizes)[:, None]
        children[leaf] = np.flatnonzero(leaf)[:, None]
        splits = nodes["feature_idx"], nodes["num_threshold"], children
        return cls(model._baseline_prediction.item(), roots, *splits, nodes["value"] * leaf)

    def predict(self, X: Array) -> Array:
        values = np.empty(len(X))
        for rows in blocks(len(X), len(self.roots)):
            at = np.tile(self.roots, (len(X[rows]), 1))
            for _ in self.value:  # no path is longer
                above = np.take_along_axis(X[rows], self.column[at], 1) > self.threshold[at]
                at, before = self.children[at, above.astype(int)], at
                if (at == before).all():
                    break
            values[rows] = self.baseline + self.value[at].sum(axis=1)
        return values
