"""What a fit says about the shift and its own error."""

from aiwma.diagnostics.numbers import Diagnostics

__all__ = ["Diagnostics"]  # stored pickles look for it here
