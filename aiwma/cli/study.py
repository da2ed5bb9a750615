"""`aiwma study`: Snakemake on the bundled workflow, with results in the current folder."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn


def run(arguments: Sequence[str]) -> NoReturn:
    package = Path(__file__).resolve().parents[1]
    root = package / "_bundled" if (package / "_bundled").is_dir() else package.parent
    # Snakemake looks for a named profile in the current folder, where a new user has none.
    arguments = [
        str(root / a) if a == "profiles/slurm" and not Path(a).exists() else a for a in arguments
    ]
    command = [sys.executable, "-P", "-m", "snakemake", *arguments]
    os.execv(sys.executable, [*command, "--snakefile", str(root / "Snakefile")])
