"""The study from an installed wheel, and on a real Slurm. Each has its own `make` target."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from runs import ROOT, SUMMARY, Run

from workflow.scripts.natality import synthetic


@pytest.mark.wheel
def test_a_wheel_runs_both_commands_in_an_empty_folder(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, ROOT], check=True)
    home = tmp_path / "venv"
    venv.create(home, with_pip=True)
    [wheel] = tmp_path.glob("*.whl")
    subprocess.run([home / "bin/pip", "install", "--no-deps", wheel], check=True)
    # Borrow this environment's libraries. Its own .pth link to the checkout is not followed.
    [packages] = home.glob("lib/*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))

    run, aiwma = Run(tmp_path / "empty"), home / "bin/aiwma"
    where = run.execute([home / "bin/python", "-c", "import aiwma; print(aiwma.__file__)"])
    assert Path(where.strip()).is_relative_to(packages)

    smoke = run.execute(
        [aiwma, "study", "-n", "--configfile", "config/smoke.yaml", "--", "figures"]
    )
    assert "results/smoke/figures" in smoke

    (run.folder / "mine.py").write_text("def first(p):\n    return p.average(p.exponents == 0)\n")
    run.design["methods"] = ["paper", "mine.py:first"]
    run.config["run"].append("natality_synthetic")
    run.config["designs"]["natality_synthetic"] = {"n_source": [50]}
    run.command()
    run.execute([aiwma, "study", "--cores", "2", "--configfile", "my.yaml"])
    assert (run.folder / "results/t/report.html").exists()
    tepe = run.summary().query("measure == 'tepe'").groupby("method")["estimate"].sum()
    assert tepe["first"] == pytest.approx(tepe["ols"])

    (run.folder / "s.csv").write_text(
        "x,y\n" + "".join(f"{i},{2 * i}\n" for i in [3, 1, 4, 1, 5] * 4)
    )
    (run.folder / "t.csv").write_text("x\n2\n1\n2\n5\n4\n3.5\n")
    run.execute([aiwma, "fit", "s.csv", "t.csv", "--response", "y", "--out", "p.csv"])
    last = (run.folder / "p.csv").read_text().splitlines()[-1]
    assert [float(value) for value in last.split(",")] == pytest.approx([3.5, 7])


@pytest.fixture
def slurm():
    """A one-node Slurm on 127.0.0.1. Its folder is short, since a socket's path has to be."""
    folder = Path(subprocess.check_output(["mktemp", "-d"], text=True).strip())
    folder.chmod(0o755)
    subprocess.run([ROOT / "tests/slurm/slurm-up.sh", folder], check=True)
    yield folder
    subprocess.run([ROOT / "tests/slurm/slurm-down.sh", folder], check=True)
    shutil.rmtree(folder)


@pytest.mark.cluster
def test_slurm_gives_the_summary_of_a_local_run(slurm, tmp_path):
    local, cluster = Run(tmp_path / "local"), Run(tmp_path / "cluster")
    for run in (local, cluster):
        run.environment |= {
            "SLURM_CONF": str(slurm / "slurm.conf"),
            "PATH": f"{slurm}/bin:{os.environ['PATH']}",
        }
        # Synthetic records stand in for the user's own files, so nothing is downloaded.
        files = {role: f"{role}.txt" for role in ("source", "target")}
        for role, name in files.items():
            synthetic.main(
                [f"--role={role}", "--seed=0", "--records=400", f"--out={run.folder / name}"]
            )
        sizes = {"n_source": 40, "n_target": 60, "n_eval": 60}
        run.config["designs"]["natality"] = files | sizes
    local(SUMMARY, "natality")
    command = cluster.command(
        *(SUMMARY, "natality"),
        *("--profile", ROOT / "profiles/slurm"),
        *("--default-resources", "slurm_account=test", "slurm_partition=debug"),
        # This cluster keeps no accounts, and its jobs end in a second.
        *("--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "2"),
        *("--seconds-between-status-checks", "2"),
        program=[ROOT / ".venv-slurm/bin/snakemake"],
    )
    cluster.execute(command, timeout=400)
    assert cluster.text() == local.text()
    assert (slurm / "log/jobs.txt").read_text().count("JobState=COMPLETED") == 8
