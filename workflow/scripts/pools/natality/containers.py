"""Stream the bytes of a file that may be zipped or compressed. Its content tells which."""

import bz2
import gzip
import lzma
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from io import BufferedIOBase
from pathlib import Path, PurePosixPath

import inflate64

from aiwma.errors import InputError

PIECE = 2**15  # bytes a read. Natality records inflate about twentyfold, which still fits a cache.
DEFLATE64 = 9
ZIP_MAGIC = b"PK\x03\x04"
OPENERS: dict[bytes, Callable[[Path], BufferedIOBase]] = {
    b"\x1f\x8b": gzip.GzipFile,
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ\x00": lzma.LZMAFile,
    b"": lambda path: path.open("rb"),
}


def is_web_page(start: bytes) -> bool:
    return start.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"<")


def unpacked(path: Path) -> Iterator[bytes]:
    """Yield the content in pieces. Damage raises InputError, at the latest after the last one."""
    with path.open("rb") as file:
        start = file.read(512)
    if is_web_page(start):
        raise InputError(
            "it is a web page (HTML), probably a server's error message; fetch it again"
        )
    try:
        if start.startswith((ZIP_MAGIC, b"PK\x05\x06")):
            yield from _zip(path)
        else:
            opener = next(opener for magic, opener in OPENERS.items() if start.startswith(magic))
            with opener(path) as stream:
                yield from iter(lambda: stream.read(PIECE), b"")
    except EOFError:
        raise InputError("it is truncated: the compressed data end early") from None
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError) as error:
        raise InputError(f"it is damaged ({error})") from None


def _zip(path: Path) -> Iterator[bytes]:
    try:
        archive = zipfile.ZipFile(path)
    except zipfile.BadZipFile:
        raise InputError("it is truncated: the zip archive lacks its end; fetch it again") from None
    with archive:
        member = _member(archive)
        if member.flag_bits & 1:
            raise InputError("it is encrypted; unpack it first")
        if member.compress_type == DEFLATE64:
            yield from _checked(inflated(path, member), member)
            return
        try:
            stream = archive.open(member)
        except NotImplementedError:
            raise InputError("its compression method is not supported; unpack it first") from None
        with stream:
            yield from iter(lambda: stream.read(PIECE), b"")


def _member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    """The one data file, whatever its name, beside any guides and hidden files."""
    if "[Content_Types].xml" in archive.namelist():
        raise InputError("it is a spreadsheet or another office document; save it as CSV")
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir()
        and not PurePosixPath(member.filename.lower()).name.startswith((".", "readme"))
        and not member.filename.lower().endswith(".pdf")
    ]
    if len(members) != 1:
        found = ", ".join(member.filename for member in members) or "none"
        raise InputError(f"a zip archive must hold one data file, and this one holds: {found}")
    return members[0]


def inflated(path: Path, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """`zipfile` finds a Deflate64 member, even past 4 GiB, but cannot decompress it."""
    inflater = inflate64.Inflater()
    buffer = memoryview(bytearray(PIECE))  # reused, because inflate64 never frees its input
    with path.open("rb") as file:
        file.seek(member.header_offset)
        header = file.read(30)
        if len(header) < 30 or not header.startswith(ZIP_MAGIC):
            raise zipfile.BadZipFile(f"no header for {member.filename}")
        file.seek(sum(struct.unpack("<HH", header[26:])), 1)  # past the name and the extra field
        for left in range(member.compress_size, 0, -PIECE):
            try:
                yield inflater.inflate(buffer[: file.readinto(buffer[:left])])
            except ValueError as error:
                raise zipfile.BadZipFile(f"{member.filename} does not inflate: {error}") from None


def _checked(pieces: Iterator[bytes], member: zipfile.ZipInfo) -> Iterator[bytes]:
    crc = size = 0
    for piece in pieces:
        crc, size = zlib.crc32(piece, crc), size + len(piece)
        yield piece
    if (crc, size) != (member.CRC, member.file_size):
        raise zipfile.BadZipFile(f"bad CRC-32 for {member.filename}")
