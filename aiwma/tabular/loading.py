"""From files to coded samples, by the options that `aiwma fit` and a `tables` design share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from aiwma.errors import InputError, count, listing
from aiwma.tabular import values as cells
from aiwma.tabular.coder import FIT_COPIES, level_keys
from aiwma.tabular.coding import Coded, code
from aiwma.tabular.reading import read_table
from aiwma.tabular.table import Table


@dataclass(frozen=True)
class Options:
    """Each field is a flag of the command, and a key of the design."""

    response: str
    split: str | None = None
    include: Sequence[str] = ()
    exclude: Sequence[str] = ()
    categorical: Sequence[str] = ()
    missing: str | None = None
    allow_unseen: bool = False
    decimal: str | None = None
    na_values: Sequence[str] | None = None
    encoding: str | None = None
    source_sheet: str | None = None
    target_sheet: str | None = None

    def read(
        self, path: Path, expected: Sequence[str], sheet: str | None, copies: int = 0
    ) -> Table:
        return read_table(
            path, expected, sheet, self.decimal, self.na_values, self.encoding, copies
        )


def load(
    source_paths: Sequence[Path],
    target_paths: Sequence[Path],
    options: Options,
    labelled_target: bool = False,
    classify: bool = False,
) -> tuple[list[Table], list[Table], Coded]:
    """The source's tables, the target's, and their coding."""
    if bool(target_paths) == (options.split is not None):
        raise InputError("give either a TARGET file or --split COLUMN=VALUE")
    if options.split is not None and options.target_sheet is not None:
        raise InputError("--split takes the target from the source's sheet: drop --target-sheet")
    copies = 0 if options.include or options.exclude or options.split else FIT_COPIES
    first = options.read(source_paths[0], [options.response], options.source_sheet, copies)
    names = list(first.columns)
    sources = [first, *(options.read(p, names, options.source_sheet) for p in source_paths[1:])]
    targets = [options.read(path, names, options.target_sheet) for path in target_paths]

    def columns(given: Sequence[str]) -> list[str]:
        """Let commas separate names, unless a column has one in its own."""
        whole = {text for text in given for table in (*sources, *targets) if table.find(text)}
        return [n for text in given for n in ([text] if text in whole else text.split(",")) if n]

    exclude = columns(options.exclude)
    if options.split is not None:
        if len(sources) > 1:
            raise InputError("split takes the target from one source file, not from several")
        source, target, column = _split(first, options.split, options.response)
        sources, targets, exclude = [source], [target], [*exclude, column]
    coded = code(
        sources,
        targets,
        options.response,
        columns(options.include),
        exclude,
        columns(options.categorical),
        labelled_target,
        options.missing,
        options.allow_unseen,
        classify,
    )
    return sources, targets, coded


def _split(table: Table, rule: str, response: str) -> tuple[Table, Table, str]:
    """The source rows, the target rows, and the column that tells them apart."""
    name, equals, value = rule.partition("=")
    if not equals:
        raise InputError(f"--split takes COLUMN=VALUE, such as year=2012, not {rule!r}")
    name = table.require(name)
    if name == table.find(response):
        raise InputError("--split cannot use the response: that is no shift in the covariates")
    encoded = table.columns[name].dictionary_encode()
    values, index = encoded.dictionary.to_pylist(), np.asarray(encoded.indices)
    *keys, key = level_keys([text.strip() for text in (*values, value)], index)
    wanted = cells.numbers(pa.array([value]), ".")[0]
    in_target = (np.array(keys) == key)[index] | (table.numbers(name) == wanted)
    unknown = table.missing(name) & ~in_target
    if not in_target.any():
        raise InputError(f"no row has {value!r} in column {name!r}, which holds {listing(values)}")
    if (in_target | unknown).all():
        raise InputError(f"no row is left for the source: column {name!r} holds only {value!r}")
    notes = [f"the target is the {count(in_target.sum(), 'row')} where {name!r} is {value!r}"]
    if unknown.any():
        rows = f"{count(unknown.sum(), 'row')} ({listing(table.rows[unknown])})"
        notes.append(f"left out {rows} without a value in {name!r}")
    table = replace(table, notes=table.notes + notes)
    return table.select(~in_target & ~unknown), table.select(in_target), name
