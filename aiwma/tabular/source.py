"""A file on its way to a reader, with what the user said about it."""

import io
from dataclasses import dataclass

from aiwma.errors import InputError, count
from aiwma.tabular.memory import require_memory

MAX_WIDTH = 100_000


@dataclass(frozen=True)
class Source:
    name: str
    file: io.BytesIO
    wanted: set[str]  # keys of names that tell the header from the rows above it
    sheet: str | None = None
    encoding: str | None = None  # of text that is not Unicode
    copies: int = 0  # of the numeric columns, that the caller will hold at once

    def require_room(self, rows: int, columns: int, stored: float, numeric: int = 0) -> None:
        """Refuse a table that cannot be held as `stored` bytes and as numbers.

        Parsing takes three copies of each column, and the caller `copies` of the `numeric` ones.
        """
        if columns > MAX_WIDTH:
            raise InputError(
                f"{self.name} has {columns:,} columns; at most {MAX_WIDTH:,} can be read"
            )
        shape = f"about {count(rows, 'row')} of {count(columns, 'column')}"
        floats = max(3 * (columns + 1), self.copies * (numeric - 1))  # one is the response
        require_memory(stored + 8 * rows * floats, f"{self.name}, with {shape},")
