"""Decode text, whichever program saved it."""

import codecs

from aiwma.errors import InputError


def wide_encoding(data: bytes) -> str | None:
    """The kind of UTF-16 or UTF-32 that the start of a file shows, if any."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if even + odd > len(data[:2000]) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(
    name: str, data: bytes, notes: list[str], others: str = "", legacy: str | None = None
) -> str:
    """Unicode if it is that, and else text in the `legacy` encoding, by default Windows-1252."""
    try:
        "".encode(legacy or "cp1252")
    except LookupError:
        raise InputError(
            f"{legacy!r} is no encoding: try one such as cp1251 or shift_jis"
        ) from None
    wide, fallback = wide_encoding(data), legacy or "Windows-1252"
    for encoding in [wide] if wide else ["utf-8-sig", fallback]:
        try:
            text = data.decode(encoding).rstrip("\0\x1a")
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if encoding == fallback:
                notes.append(f"{name} is not UTF-8, and was read as {fallback}")
            return text.replace("\ufeff", "")
        if text.count("\0") < len(text) / 1000 + 2:
            row = text.count("\n", 0, text.index("\0")) + 1
            raise InputError(f"{name}, row {row}: a NUL byte, so the file may be damaged")
    raise InputError(f"{name} is not {others}text in UTF-8, UTF-16 or {fallback}")
