"""Read the formats whose columns have types: Parquet, Feather, Stata, SPSS, SAS and R."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from aiwma.errors import InputError, listing
from aiwma.tabular.columns import from_series, kind_of
from aiwma.tabular.contained import contained
from aiwma.tabular.source import Source
from aiwma.tabular.table import Table


def read_parquet(source: Source) -> Table:
    file = pq.ParquetFile(pa.BufferReader(source.file.getvalue()))
    rows = file.metadata.num_rows
    numeric = sum(kind_of(field) == "number" for field in file.schema_arrow)
    source.require_room(rows, len(file.schema_arrow), 0, numeric)
    # A small file may unpack to any size, which its first rows foretell.
    for first in file.iter_batches(1000, use_threads=False):
        source.require_room(rows, first.num_columns, first.nbytes / max(1, len(first)) * rows)
        break
    arrow = file.read(use_threads=False)
    # Parquet restores categories of text alone. For the others, pandas leaves a remark.
    for column in (arrow.schema.pandas_metadata or {}).get("columns", []):
        j = arrow.schema.get_field_index(column.get("field_name") or "")
        if column["pandas_type"] == "categorical" and j >= 0:
            arrow = arrow.set_column(j, arrow.field(j).name, arrow[j].dictionary_encode())
    return _table(source, arrow)


def read_feather(source: Source) -> Table:
    data = source.file.getvalue()
    if not data.startswith(b"ARROW1"):
        return _table(source, pa.ipc.open_stream(data).read_all())
    file = pa.ipc.open_file(data)
    if batches := file.num_record_batches:
        first = file.get_batch(0)
        source.require_room(len(first) * batches, first.num_columns, first.nbytes * batches)
    return _table(source, file.read_all())


def _table(source: Source, arrow: pa.Table) -> Table:
    arrow.validate(full=True)
    source.require_room(len(arrow), arrow.num_columns, 0)
    return Table.from_arrow(arrow, source.name)


def _arrow(frame: Any) -> pa.Table:
    columns = [from_series(series) for _, series in frame.items()]
    return pa.table(columns, names=[str(name) for name in frame.columns])


def statistical(function: str) -> Callable[[Source], Table]:
    """A reader by pyreadstat, which turns the file's own missing-value codes into gaps."""

    def read(source: Source) -> Table:
        import pandas  # noqa: F401  (loaded once here, and not again in each child)
        import pyreadstat

        def parse() -> tuple[Any, dict[str, dict[Any, str]]]:
            frame, about = getattr(pyreadstat, function)(source.file)
            return frame, about.variable_value_labels

        frame, labels = contained(source.name, parse)
        table = _table(source, _arrow(frame))
        return _labelled(table, labels.items())

    return read


def _labelled(table: Table, labels: Iterable[tuple[str, dict[Any, str]]]) -> Table:
    """Make categories of the columns in which every value has a label."""
    data, codes, notes = dict(table.data), {}, []
    for name, label in labels:
        if name not in data:
            continue
        encoded = data[name].dictionary_encode()
        values = encoded.dictionary.to_pylist()
        named = [value for value in values if value in label]
        if named and len(named) == len(values):
            if table.kind(name) == "number":
                codes[name] = data[name]
            text = pa.array([label[value] for value in values], pa.string())
            data[name] = text.take(encoded.indices).dictionary_encode()
        elif named:
            shown = listing(f"{value} = {label[value]}" for value in named)
            notes.append(
                f"{table.name}: column {name!r} keeps its codes, as only some have labels "
                f"({shown}). If one stands for no answer, give it to --na-values"
            )
    schema = pa.table(data).schema
    return replace(table, data=data, codes=codes, notes=notes, schema=schema)


def read_r(source: Source) -> Table:
    """The one data frame in an rds or RData file."""
    import pandas as pd

    try:
        import rdata
    except ImportError:
        raise InputError(
            f"{source.name} is an R file, which needs an extra: pip install 'aiwma[r]'"
        ) from None

    def as_time(unit: Any) -> Callable[[Any, Any], Any]:
        return lambda values, _: pd.to_datetime(np.ma.filled(values * 1.0, np.nan), unit=unit)

    def as_duration(values: Any, attributes: Any) -> Any:
        unit = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
        seconds = np.ma.filled(values * 1.0, np.nan) * unit[attributes["units"][0]]
        return pd.to_timedelta(seconds, unit="s")

    def parse() -> list[Any]:
        classes: dict[Any, Any] = {
            "Date": as_time("D"),
            "POSIXct": as_time("s"),
            "difftime": as_duration,
        }
        with warnings.catch_warnings(action="ignore"):  # about classes that it does not know
            parsed = rdata.parser.parse_data(source.file.getvalue())
            content = rdata.conversion.convert(
                parsed, constructor_dict={**rdata.conversion.DEFAULT_CLASS_MAP, **classes}
            )
        objects = content.values() if isinstance(content, dict) else [content]
        return [frame for frame in objects if isinstance(frame, pd.DataFrame)]

    frames = contained(source.name, parse)
    if len(frames) != 1:
        raise InputError(f"{source.name} holds {len(frames)} data frames: save one, with saveRDS")
    return _table(source, _arrow(frames[0]))
