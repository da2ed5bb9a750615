"""Parquet files that say which format, settings and software made them."""

import json
import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from aiwma import __version__
from aiwma.errors import InputError
from aiwma.files import atomic

FORMAT_VERSION = 2
LIBRARIES = ("numpy", "scipy", "numba", "quadprog", "pandas", "pyarrow", "scikit-learn")


@cache
def software(libraries: tuple[str, ...] = LIBRARIES) -> dict[str, Any]:
    """What this process computes with."""
    versions = dict.fromkeys(libraries)
    for name in libraries:
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    blas = np.show_config(mode="dicts")["Build Dependencies"]["blas"]
    return {
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "libraries": versions,
        "blas": f"{blas['name']} {blas.get('version', '')}".strip(),
    }


def header(settings_hash: str, **details: Any) -> dict[str, str]:
    """The Parquet metadata of a shard, a pool or `replications.parquet`."""
    common = {
        "format_version": FORMAT_VERSION,
        "settings_hash": settings_hash,
        "package_version": __version__,
        "software": software(),
    }
    return {"aiwma": json.dumps(common | details)}


def write(path: Path, table: pa.Table, settings_hash: str, **details: Any) -> None:
    """These files are read whole, so they need no statistics. Measures seldom repeat a value."""
    table = table.replace_schema_metadata(header(settings_hash, **details))
    labels = [name for name in table.column_names if name not in details.get("measures", ())]
    with atomic(path) as partial:
        pq.write_table(
            table, partial, use_dictionary=labels, write_statistics=False, write_page_checksum=True
        )


def read(path: Path) -> tuple[pa.Table, dict[str, Any]]:
    """Return the table and its header, or raise InputError if it is not whole and ours."""
    with _opened(path) as (file, details):
        return file.read(use_threads=False), details


def read_header(path: Path) -> dict[str, Any]:
    with _opened(path) as (_, details):
        return details


@contextmanager
def _opened(path: Path) -> Iterator[tuple[pq.ParquetFile, dict[str, Any]]]:
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            details = json.loads((file.schema_arrow.metadata or {})[b"aiwma"])
            if details["format_version"] > FORMAT_VERSION:
                raise InputError(f"{path} needs aiwma {details['package_version']} or later")
            yield file, details
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path} does not exist") from None
    except (pa.ArrowException, OSError, KeyError, ValueError):
        raise InputError(f"{path} is damaged, or was not written by aiwma") from None
