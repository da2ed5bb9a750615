"""`aiwma study`: Snakemake on the bundled workflow, with results in the current folder."""

import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NoReturn

from aiwma.errors import InputError
from aiwma.files import sha256, write_text
from aiwma.tabular.text import decode

_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent


def run(arguments: Sequence[str]) -> NoReturn:
    snakemake = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(_ROOT / "Snakefile")]
    os.execv(sys.executable, [*snakemake, *_for_snakemake(arguments)])


def _for_snakemake(arguments: Sequence[str]) -> Iterator[str]:
    """A flag's value may follow it or be joined to it by `=`."""
    flag = ""
    for argument in arguments:
        joined, value = "", argument
        if argument.startswith("-"):
            flag, equals, value = argument.partition("=")
            joined = flag + equals
        value = _bundled(value)
        if value and flag in ("--configfile", "--configfiles"):
            value = _readable(value)
        yield joined + value
        if joined.endswith("="):
            flag = ""


def _bundled(argument: str) -> str:
    """Our configs and profiles go by their usual names, unless the folder has its own."""
    name = argument.removeprefix("./")
    ours = name.startswith(("config/", "profiles/")) and (_ROOT / name).exists()
    return str(_ROOT / name) if ours and not Path(name).exists() else argument


def _readable(name: str) -> str:
    """Snakemake loads a config before our code runs, in UTF-8 only, and names no faulty line."""
    from aiwma.study.config_text import parse

    path = Path(name)
    if not path.exists() or path.is_dir():
        raise InputError(f"there is no config file {name}. Targets go before --configfile.")
    if not path.is_file():  # a pipe can be read only once
        return name
    data, notes = path.read_bytes(), list[str]()
    text = decode(name, data, notes)
    for note in notes:
        print(f"note: {note}", file=sys.stderr)
    parse(text, name)
    if text.encode() == data:
        return name
    copy = Path(".snakemake/configs", sha256(path)[:16], path.name).absolute()
    write_text(copy, text)
    return str(copy)
