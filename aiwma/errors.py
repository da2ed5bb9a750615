"""The one error that a user can mend, and how commands report it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A file, setting or argument is unusable. The message names the cause."""


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn a user's mistake, or a failed read or write, into a message and exit status 2."""
    try:
        yield
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
