"""Read a table from a file as people save it."""

import io
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from aiwma.errors import InputError
from aiwma.tabular.formats import identify
from aiwma.tabular.margins import without_margins
from aiwma.tabular.memory import require_memory
from aiwma.tabular.source import Source
from aiwma.tabular.table import Table
from aiwma.tabular.values import may_list_boxes, name_key

_LAYERS = 4  # of packing, as in a tar file inside gzip


def read_table(
    path: Path,
    expected: Sequence[str],
    sheet: str | None = None,
    decimal: str | None = None,
    na_values: Sequence[str] | None = None,
    encoding: str | None = None,
    copies: int = 0,
) -> Table:
    """Read a file by its content, whatever its extension.

    `expected` holds column names that help to tell the header from the rows above it. `decimal`
    settles numbers such as 1,234, where the column itself does not. `na_values` replaces the
    usual spellings of a missing value, and `encoding` is that of text that is not Unicode.
    A caller that will hold `copies` of the numbers is refused early if they cannot fit.
    """
    try:
        require_memory(2 * path.stat().st_size, f"reading {path.name}")
        file = io.BytesIO(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    table = _read(Source(path.name, file, set(map(name_key, expected)), sheet, encoding, copies))
    if not len(table.rows):
        raise InputError(f"{path.name} has no rows of data below its header")
    if na_values is not None:
        table = replace(table, na_values=tuple(code.strip() for code in na_values))
    table = replace(table, decimal=table.decimal or decimal or _shown_mark(table))
    return without_margins(table) if table.schema is None else table


def _shown_mark(table: Table) -> str | None:
    """The one mark of the file's columns. Between commas, "1,3" may be a list, and shows none."""
    lists = table.separator == "," and table.sheet is None
    marks = {
        mark
        for name, mark in table.marks.items()
        if not (mark == "," and lists and may_list_boxes(table.columns[name]))
    }
    return marks.pop() if len(marks) == 1 else None


def _read(source: Source) -> Table:
    for _ in range(_LAYERS):
        kind, read = identify(source.file)
        try:
            content = read(source)
        except InputError:
            raise
        except MemoryError:
            raise InputError(f"{source.name} needs more memory than is available") from None
        except Exception as error:  # each library has its own ways to fail on a bad file
            cause = "".join(filter(str.isprintable, " ".join(str(error).split())))[:120]
            raise InputError(
                f"{source.name} is a damaged, incomplete or password-protected {kind} file "
                f"({cause or type(error).__name__})"
            ) from None
        if isinstance(content, Table):
            if source.sheet is not None and content.sheet is None:
                raise InputError(
                    f"{source.name} is not a workbook, so it has no sheet {source.sheet!r}"
                )
            return content
        source.file.close()
        source = replace(source, file=content)
    raise InputError(f"{source.name} is packed too many times over: unpack it first")
