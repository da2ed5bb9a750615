"""Time one run of Snakemake, with all its jobs."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    megabytes: float  # the largest process's peak


def snakemake(folder: Path, *arguments: str) -> Cost:
    folder.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "snakemake", *arguments, "--snakefile", ROOT / "Snakefile"]
    log, start = folder / "benchmark.log", time.perf_counter()
    with log.open("w") as file:
        process = subprocess.Popen([*map(str, command)], cwd=folder, stdout=file, stderr=file)
        _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode:
        sys.exit(log.read_text()[-3000:])
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes)
