"""The formats that a table may come in, each known by its first bytes."""

import io
import re
from collections.abc import Callable

from aiwma.errors import InputError
from aiwma.tabular import delimited, packed, sheets, typed
from aiwma.tabular.source import Source
from aiwma.tabular.table import Table

# A reader gives the table, or the file that was packed inside.
Reader = Callable[[Source], Table | io.BytesIO]


def _refuse(reason: str) -> Reader:
    def refuse(source: Source) -> Table:
        raise InputError(f"{source.name} is {reason}")

    return refuse


def _zip(source: Source) -> Table | io.BytesIO:
    return sheets.read(source) if sheets.is_workbook(source) else packed.unzip(source)


_SAS = rb"\0{12}\xc2\xea\x81\x60"
FORMATS: list[tuple[str, bytes, Reader]] = [
    ("gzip", rb"\x1f\x8b", packed.unpacker("gzip")),
    ("bzip2", rb"BZh\d(1AY|\x17rE)", packed.unpacker("bz2")),
    ("xz", rb"\xfd7zXZ\0", packed.unpacker("xz")),
    ("Zstandard", rb"\x28\xb5\x2f\xfd", packed.unpacker("zstd")),
    ("LZ4", rb"\x04\x22\x4d\x18", packed.unpacker("lz4")),
    ("tar", rb".{257}ustar(\0|  \0)", packed.untar),
    ("workbook or zip", rb"PK(\x03\x04|\x05\x06)", _zip),
    ("Excel", rb"\xd0\xcf\x11\xe0", sheets.read),
    ("Parquet", rb"PAR1\x15", typed.read_parquet),
    ("Feather", rb"ARROW1\0|\xff{4}", typed.read_feather),
    ("Stata", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", typed.statistical("read_dta")),
    ("SPSS", rb"\$FL[23]", typed.statistical("read_sav")),
    ("SAS", _SAS, typed.statistical("read_sas7bdat")),
    ("SAS transport", rb"HEADER RECORD\*{7}LIB", typed.statistical("read_xport")),
    ("R", rb"(RDX[23]\n)?X\n\0\0\0", typed.read_r),
    ("archive", rb"7z\xbc\xaf|Rar!\x1a", _refuse("a 7z or RAR archive: unpack it first")),
    ("PDF", rb"%PDF", _refuse("a PDF file, not a table")),
    ("SQLite", rb"SQLite format 3\0", _refuse("a database: export one table as CSV or Parquet")),
    ("pickle", rb"\x80[\x02-\x05]", _refuse("a pickle, which can run code: save it as Parquet")),
    ("text", rb"", delimited.read),
]


def identify(file: io.BytesIO) -> tuple[str, Reader]:
    start = file.getvalue()[:512]
    return next((kind, read) for kind, magic, read in FORMATS if re.match(magic, start, re.DOTALL))
