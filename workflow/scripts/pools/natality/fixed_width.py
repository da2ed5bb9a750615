"""Parse the fixed-width lines that NCHS publishes, a block at a time."""

from collections.abc import Iterator

import numpy as np

from aiwma.arrays import Array
from aiwma.errors import InputError
from workflow.scripts.pools.natality.layout import (
    BLANK,
    FIELDS,
    FIRST_YEAR,
    LAST_COLUMN,
    Field,
    among,
)

Lines = tuple[Array, Array, int]  # the records (n, width), their line numbers, the count of lines

YEAR = FIELDS["DOB_YY"]
POSITIONS = np.concatenate([np.arange(f.first - 1, f.last) for f in FIELDS.values()])
SPLITS = np.cumsum([f.last - f.first + 1 for f in FIELDS.values()])[:-1]
BLOCKS_A_BATCH = 32  # a block fits the cache; a batch is long enough for NumPy to pay
OTHER_LAYOUT = (
    f"it is not a natality file in the layout used since {FIRST_YEAR} (earlier years differ), "
    "nor a CSV with NBER's column names"
)


def parse(blocks: Iterator[bytes]) -> Iterator[Array]:
    """Yield the records in blocks of whole lines. The lines may have any length."""
    batch: list[Array] = []
    for characters in _characters(blocks):
        batch.append(characters)
        if len(batch) == BLOCKS_A_BATCH:
            yield _records(batch)
            batch = []
    if batch:
        yield _records(batch)


def _records(batch: list[Array]) -> Array:
    fields = np.split(np.concatenate(batch, axis=1), SPLITS)
    return np.array(list(map(_codes, fields, FIELDS.values()))).T


def _characters(blocks: Iterator[bytes]) -> Iterator[Array]:
    """Check each block's lines, and yield their characters at POSITIONS (positions, n)."""
    first_line, previous = 1, b""
    for block in blocks:
        unfinished = not block.endswith(b"\n") and block.strip()
        if unfinished and len(block) < len(previous.rstrip(b"\r\n").rpartition(b"\n")[2]):
            raise InputError(f"it is truncated in the middle of line {first_line:,}")
        rows, numbers, count = _even_lines(block, first_line) or _any_lines(block, first_line)
        characters = rows.T[POSITIONS]
        for number in numbers[~among(_codes(characters[: SPLITS[0]], YEAR), YEAR.valid)][:1]:
            raise InputError(
                f"line {number:,} has no year of birth from {FIRST_YEAR} on in "
                f"columns {YEAR.first}-{YEAR.last}: {OTHER_LAYOUT}"
            )
        first_line, previous = first_line + count, block
        yield characters


def _even_lines(block: bytes, first_line: int) -> Lines | None:
    """As NCHS writes them, all lines are records of one length, and need no search or copy."""
    width = block.find(b"\n") + 1
    if width < LAST_COLUMN + 2 or len(block) % width or not block.isascii():
        return None
    rows = np.frombuffer(block, np.uint8).reshape(-1, width)
    if (rows[:, -1] != ord("\n")).any() or (rows[:, YEAR.first - 1] == ord(" ")).any():
        return None
    return rows, first_line + np.arange(len(rows)), len(rows)


def _any_lines(block: bytes, first_line: int) -> Lines:
    # Columns count characters, and a no-break space from a web page takes two bytes.
    text = block.decode(errors="replace").replace("\xa0", " ")
    lines = text.encode("ascii", errors="replace").splitlines()
    filled = {n: line[:LAST_COLUMN] for n, line in enumerate(lines, first_line) if line.strip()}
    for number, line in filled.items():
        if len(line) < LAST_COLUMN:
            raise InputError(
                f"line {number:,} has {len(line)} characters and a record needs {LAST_COLUMN}: "
                f"the line is cut short, or {OTHER_LAYOUT}"
            )
    rows = np.frombuffer(b"".join(filled.values()), np.uint8).reshape(-1, LAST_COLUMN)
    return rows, np.array(list(filled)), len(lines)


def _codes(characters: Array, field: Field) -> Array:
    """Read one field from its characters (width, n). Blanks may pad a number on the left."""
    if field.is_letter:
        return np.where(characters[0] == ord(" "), BLANK, characters[0].astype(np.int16))
    readable = np.ones(characters.shape[1], bool)
    value = np.zeros(characters.shape[1], np.int16)
    begun = ~readable
    for place, character in enumerate(characters, 1):
        if field.decimals and place == len(characters) - field.decimals:
            readable &= character == ord(".")
            continue
        digit = character - np.uint8(ord("0"))  # wraps, so that all else is above 9
        is_digit = digit <= 9
        readable &= is_digit | (~begun & (character == ord(" ")))
        begun |= is_digit
        value = 10 * value + digit * is_digit
    return np.where(readable & begun, value, BLANK)
