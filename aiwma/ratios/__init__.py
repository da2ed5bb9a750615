"""Density-ratio estimators: `ratio(X, X_target, rng)` gives log r at the source rows."""
