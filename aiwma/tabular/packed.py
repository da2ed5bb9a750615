"""Take a table's file out of its compression or archive, if it fits in memory."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable
from typing import Any

import pyarrow as pa

from aiwma.errors import InputError, listing
from aiwma.tabular.memory import require_memory
from aiwma.tabular.source import Source

_CHUNK = 2**24
_OPENERS: dict[str, Callable[[Any], Any]] = {"gzip": gzip.open, "bz2": bz2.open, "xz": lzma.open}
_LITTER = re.compile(r"(^|/)(__MACOSX/|\.[^./]|thumbs\.db$|readme|licen[cs]e)", re.IGNORECASE)


def unpacker(codec: str) -> Callable[[Source], io.BytesIO]:
    def unpack(source: Source) -> io.BytesIO:
        packed, size = source.file, len(source.file.getvalue())
        opener = _OPENERS.get(codec, lambda file: pa.CompressedInputStream(file, codec))
        content = io.BytesIO()
        with opener(packed) as stream:
            while content.write(stream.read(_CHUNK)):
                # These formats do not record their size, so go by the rate so far.
                _require_room(source, content.tell() * size / packed.tell(), content.tell())
        content.seek(0)
        return content

    return unpack


def unzip(source: Source) -> io.BytesIO:
    with zipfile.ZipFile(source.file) as archive:
        sizes = {
            entry.filename: entry.file_size for entry in archive.infolist() if not entry.is_dir()
        }
        try:
            member = _only(source, sizes)
            with archive.open(member) as stream:
                return io.BytesIO(stream.read(sizes[member] + 1))
        except NotImplementedError:
            raise InputError(f"{source.name} has a rare compression: unpack it first") from None


def untar(source: Source) -> io.BytesIO:
    with tarfile.open(fileobj=source.file, mode="r:") as archive:
        sizes = {entry.name: entry.size for entry in archive if entry.isfile()}
        stream = archive.extractfile(_only(source, sizes))
        return io.BytesIO(stream.read() if stream else b"")


def _only(source: Source, sizes: dict[str, int]) -> str:
    names = [name for name in sizes if not _LITTER.search(name)] or list(sizes)
    if not names:
        raise InputError(f"{source.name} is an empty archive")
    if len(names) > 1:
        raise InputError(f"{source.name} holds {listing(names)}: unpack it, and name one table")
    _require_room(source, sizes[names[0]], 0)
    return names[0]


def _require_room(source: Source, size: float, held: int) -> None:
    """Every reader holds the bytes and what it makes of them at once."""
    what = f"{source.name} unpacks to about {size / 1e6:,.0f} MB, and reading that"
    require_memory(2 * size - held, what)
