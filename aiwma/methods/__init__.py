"""The built-in methods. Each takes a `Problem` and returns a fit."""
