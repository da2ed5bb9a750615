"""The one way in which a script reads its arguments and the stamp."""

import gc
import inspect
import json
import sys
from collections.abc import Callable
from pathlib import Path

from aiwma.errors import plain_errors


def run(main: Callable[..., object]) -> None:
    """Call `main` with the command's arguments, in order, and report a user's mistake plainly.

    `study` gets the content of the stamp that its argument names, a parameter annotated `Path`
    or `int` gets one, and any other gets text.
    """
    gc.freeze()  # the libraries stay loaded to the end, so searching them for cycles is wasted time
    signature = inspect.signature(main)
    with plain_errors():
        arguments = []
        for name, given in signature.bind(*sys.argv[1:]).arguments.items():
            convert = {Path: Path, int: int}.get(signature.parameters[name].annotation, str)
            for word in given if isinstance(given, tuple) else [given]:
                is_stamp = name == "study"
                arguments.append(json.loads(Path(word).read_bytes()) if is_stamp else convert(word))
        main(*arguments)
