"""The pools of a `tables` design, from synthetic tables."""

import hashlib
from pathlib import Path

import pytest

from aiwma.study.pools import read_pool
from workflow.scripts.pools.tables import main

FILES = {
    "one.csv": "x,g,y,leak\n0.5,a,1,1\n1.5,b,2,2\n",
    "two.csv": "LEAK;Y;G;X\n3;3;b;2,5\n4;4;b;3,5\n",
    "target.csv": "g,x,y\na,4.5,5\nb,5.5,\nc,6.5,7\n",
}
ARGUMENTS = (
    "--source=data/one.csv --source=data/two.csv --target=data/target.csv --response=y "
    "--exclude=leak --need-source 4 --need-target 2 --smallest-source 4 --settings-hash h "
    "--out-source s.parquet --out-target t.parquet"
)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    for name, text in FILES.items():
        Path("data", name).write_bytes(text.encode())


def test_all_files_share_one_coding():
    main(ARGUMENTS.split())
    source, target = read_pool(Path("s.parquet")), read_pool(Path("t.parquet"))
    assert source.columns == target.columns == ["y", "x", "g=a"]
    assert source.X.tolist() == [[0.5, 1], [1.5, 0], [2.5, 0], [3.5, 0]]
    assert target.X.tolist() == [[4.5, 1], [6.5, 0]]
    assert (source.y.tolist(), target.y.tolist()) == ([1, 2, 3, 4], [5, 7])
    digest = hashlib.sha256(FILES["target.csv"].encode()).hexdigest()
    assert target.notes["files"] == [{"name": "target.csv", "sha256": digest}]
    assert (
        "left out 1 of 3 target rows for missing values in 'y' (row 3)" in target.notes["warnings"]
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("--need-source 5", "the source pool has 4 rows, but n_source is 5. Give more usable"),
        ("--need-target 3", "the target pool has 2 rows, but n_target + n_eval is 3"),
        ("--smallest-source 3", "n_source = 3 does not exceed the model's 3 coefficients"),
        ("--target=data/bare.csv", "bare.csv has no column 'y'"),
    ],
)
def test_a_design_that_the_tables_cannot_serve_is_refused(capsys, change, message):
    Path("data/bare.csv").write_text("x,g\n1,a\n")
    with pytest.raises(SystemExit, match=r"^2$"):
        main(f"{ARGUMENTS} {change}".split())
    assert message in capsys.readouterr().err
    assert not list(Path().glob("*.parquet"))
