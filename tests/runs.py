"""Run real Snakemake on a small config in a scratch folder."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
SUMMARY = "results/t/summary.csv"
TINY = {
    "kind": "six_dim",
    "zeta": [1.2],
    "r2": [0.3, 0.7],
    "n_source": [30],
    "n_target": 60,
    "n_eval": 40,
    "grids": ["fixed"],
    "ratios": ["gaussian"],
}


class Run:
    """A folder with the study `t`, whose one design is `d` unless a test adds more."""

    def __init__(self, folder, root=ROOT):
        self.folder, self.root = Path(folder), root
        self.folder.mkdir(parents=True, exist_ok=True)
        self.config = {"study": "t", "replications": 6, "chunk_size": 3, "run": ["d"]}
        self.config["designs"] = {"d": dict(TINY)}
        # Should a test ever ask for the natality files, it gets a closed local port.
        self.environment = os.environ | {"AIWMA_NATALITY_URL": "http://127.0.0.1:9/"}

    @property
    def design(self):
        return self.config["designs"]["d"]

    def command(self, *arguments, program=(sys.executable, "-m", "snakemake")):
        (self.folder / "my.yaml").write_text(json.dumps(self.config))
        files = ["--snakefile", self.root / "Snakefile", "--configfile", "my.yaml"]
        return [*program, *(arguments or [SUMMARY]), *files, "--cores", "2"]

    def execute(self, command, succeeds=True, **options):
        done = subprocess.run(
            command,
            cwd=self.folder,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            **options,
        )
        assert (done.returncode == 0) == succeeds, done.stdout
        return done.stdout

    def __call__(self, *arguments, **options):
        """Run Snakemake, by default up to the summary, and return all that it printed."""
        return self.execute(self.command(*arguments), **options)

    def copy(self, folder):
        shutil.copytree(self.folder, folder)
        twin = Run(folder, self.root)
        twin.config = json.loads(json.dumps(self.config))
        return twin

    def own_code(self):
        """Switch to a copy of the project that the test may edit."""
        self.root = self.folder.parent / "code"
        ignore = shutil.ignore_patterns("__pycache__")
        for name in ("aiwma", "workflow", "config", "profiles"):
            shutil.copytree(ROOT / name, self.root / name, ignore=ignore)
        for name in ("Snakefile", "environment.yml"):
            shutil.copy(ROOT / name, self.root)

    def forget(self):
        shutil.rmtree(self.folder / ".snakemake")

    def shards(self):
        """When each shard was last written."""
        files = (self.folder / "results/t/shards").rglob("[!.]*.parquet")
        return {path.relative_to(self.folder): path.stat().st_mtime_ns for path in sorted(files)}

    def text(self):
        return (self.folder / SUMMARY).read_text()

    def lines(self):
        return set(self.text().splitlines())

    def summary(self):
        return pd.read_csv(self.folder / SUMMARY)


def rewritten(before, after):
    return {path for path in before if after.get(path) != before[path]}
