"""Where each field of a birth record lies, and which of its codes are known values.

Both readers return records as an integer array (n, len(FIELDS)): a number as written, BMI in
tenths, a letter as its ASCII code, and BLANK where there is nothing to read.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aiwma.arrays import Array

BLANK = -1
FIRST_YEAR = 2014


@dataclass(frozen=True)
class Field:
    """Columns count from 1 and include both ends, as in the NCHS user guides."""

    first: int
    last: int
    valid: Sequence[int]
    decimals: int = 0

    @property
    def is_letter(self) -> bool:
        return isinstance(self.valid, bytes)


def between(low: int, high: int) -> range:
    return range(low, high + 1)


FIELDS = {
    "DOB_YY": Field(9, 12, between(FIRST_YEAR, 2099)),
    "BFACIL": Field(32, 32, between(1, 7)),
    "MAGER": Field(75, 76, between(12, 50)),
    "MBSTATE_REC": Field(84, 84, (1, 2)),
    "RESTATUS": Field(104, 104, between(1, 4)),
    "MRACEHISP": Field(117, 117, between(1, 7)),
    "DMAR": Field(120, 120, (1, 2)),
    "MEDUC": Field(124, 124, between(1, 8)),
    "LBO_REC": Field(179, 179, between(1, 8)),
    "PRECARE5": Field(227, 227, between(1, 4)),
    "PREVIS": Field(238, 239, between(0, 98)),
    "WIC": Field(251, 251, b"NY"),
    "CIG_0": Field(253, 254, between(0, 98)),
    "CIG_1": Field(255, 256, between(0, 98)),
    "BMI": Field(283, 286, between(130, 699), decimals=1),
    "WTGAIN": Field(304, 305, between(0, 98)),
    "RF_PDIAB": Field(313, 313, b"NY"),
    "RF_GDIAB": Field(314, 314, b"NY"),
    "RF_PHYPE": Field(315, 315, b"NY"),
    "RF_GHYPE": Field(316, 316, b"NY"),
    "RF_PPTERM": Field(318, 318, b"NY"),
    "DPLURAL": Field(454, 454, between(1, 5)),
    "SEX": Field(475, 475, b"FM"),
    "OEGEST_COMB": Field(499, 500, between(17, 47)),
    "DBWT": Field(504, 507, between(227, 8165)),
}
LAST_COLUMN = max(field.last for field in FIELDS.values())


def by_name(records: Array) -> dict[str, Array]:
    return dict(zip(FIELDS, records.T, strict=True))


def among(values: Array, codes: Sequence[int]) -> Array:
    if isinstance(codes, range):
        return (values >= codes.start) & (values < codes.stop)
    return np.asarray(np.logical_or.reduce([values == code for code in codes]))
