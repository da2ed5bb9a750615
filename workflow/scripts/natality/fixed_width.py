"""Parse the fixed-width lines that NCHS publishes, a block at a time."""

from collections.abc import Iterator

import numpy as np

from aiwma.arrays import Array
from aiwma.errors import InputError
from workflow.scripts.natality.layout import BLANK, FIELDS, FIRST_YEAR, LAST_COLUMN, Field, among

POSITIONS = np.concatenate([np.arange(f.first - 1, f.last) for f in FIELDS.values()])
SPLITS = np.cumsum([f.last - f.first + 1 for f in FIELDS.values()])[:-1]
OTHER_LAYOUT = (
    f"it is not a natality file in the layout used since {FIRST_YEAR} (earlier years differ), "
    "nor a CSV with NBER's column names"
)


def parse(blocks: Iterator[bytes]) -> Iterator[Array]:
    """Yield the records of each block of whole lines. The lines may have any length."""
    lines_before = previous_length = 0
    for block in blocks:
        text = np.frombuffer(block, np.uint8)
        ends = np.flatnonzero(text == ord("\n"))
        if not block.endswith(b"\n"):
            if len(block) < previous_length and block.strip():
                raise InputError(f"it is truncated in the middle of line {lines_before + 1:,}")
            ends = np.append(ends, len(block))
        starts = np.append(0, ends[:-1] + 1)
        lengths = ends - starts - (text[ends - 1] == ord("\r"))
        for line in np.flatnonzero(lengths < LAST_COLUMN):
            if block[starts[line] : ends[line]].strip():
                raise InputError(
                    f"line {lines_before + line + 1:,} has {lengths[line]} characters and a record "
                    f"needs {LAST_COLUMN}: the line is cut short, or {OTHER_LAYOUT}"
                )
        full = np.flatnonzero(lengths >= LAST_COLUMN)
        characters = np.ascontiguousarray(text[starts[full, None] + POSITIONS].T)
        columns = list(map(_codes, np.split(characters, SPLITS), FIELDS.values()))
        for line in full[~among(columns[0], FIELDS["DOB_YY"].valid)][:1]:
            raise InputError(
                f"line {lines_before + line + 1:,} has no year of birth from {FIRST_YEAR} on in "
                f"columns 9-12: {OTHER_LAYOUT}"
            )
        lines_before, previous_length = lines_before + len(ends), lengths[-1]
        yield np.array(columns).T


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
