"""Run a compiled parser where its crash or its appetite cannot take the program down."""

import faulthandler
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable
from typing import NoReturn, TypeVar

import psutil

from aiwma.errors import InputError
from aiwma.tabular import memory

T = TypeVar("T")


def contained(name: str, parse: Callable[[], T]) -> T:
    """The result of `parse`, which on Linux runs in a child process with a cap on its memory.

    One cell far out in a sheet, or one wrong byte in a length, makes these parsers ask for
    terabytes and then abort, which no `except` catches.
    """
    if sys.platform != "linux":
        return parse()
    room = memory.available_memory() // 2  # the result exists twice while it is handed over
    reading, writing = os.pipe()
    with warnings.catch_warnings(action="ignore"):  # about threads, which the child does not use
        child = os.fork()
    if not child:
        os.close(reading)
        _serve(parse, room, writing)
    os.close(writing)
    try:
        with os.fdopen(reading, "rb") as pipe:
            result: T | Exception = pickle.load(pipe)
    except (EOFError, pickle.UnpicklingError):
        raise InputError(
            f"{name} is damaged, or spans more cells than fit in the memory available"
        ) from None
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    if isinstance(result, Exception):
        raise result
    return result


def _serve(parse: Callable[[], object], room: int, writing: int) -> NoReturn:
    try:
        faulthandler.disable()
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        process = psutil.Process()
        process.rlimit(psutil.RLIMIT_CORE, (0, 0))
        process.rlimit(psutil.RLIMIT_DATA, (process.memory_info().data + room,) * 2)
        try:
            result = parse()
        except (InputError, MemoryError) as error:
            result = error
        except Exception as error:  # a library's own class may not survive pickling
            result = ValueError(str(error))
        with os.fdopen(writing, "wb") as pipe:
            pickle.dump(result, pipe)
    finally:
        os._exit(0)
