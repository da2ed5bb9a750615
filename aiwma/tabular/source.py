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

    def require_room(self, rows: int, columns: int, stored: float) -> None:
        """Refuse a table that cannot be held as `stored` bytes and as two copies in numbers."""
        if columns > MAX_WIDTH:
            raise InputError(
                f"{self.name} has {columns:,} columns; at most {MAX_WIDTH:,} can be read"
            )
        shape = f"about {count(rows, 'row')} of {count(columns, 'column')}"
        require_memory(stored + 16 * rows * (columns + 1), f"{self.name}, with {shape},")
