"""`aiwma study`: Snakemake on the bundled workflow, with results in the current folder."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn


def run(arguments: Sequence[str]) -> NoReturn:
    package = Path(__file__).resolve().parents[1]
    root = package / "_bundled" if (package / "_bundled").is_dir() else package.parent

    def bundled(argument: str) -> str:
        """Our configs and profiles go by their usual names, unless the folder has its own."""
        ours = argument.startswith(("config/", "profiles/")) and (root / argument).exists()
        return str(root / argument) if ours and not Path(argument).exists() else argument

    snakemake = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(root / "Snakefile")]
    os.execv(sys.executable, [*snakemake, *map(bundled, arguments)])
