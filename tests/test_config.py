"""A config resolves to the right cells, or stops with the key, the value and what is allowed."""

import pytest
import yaml
from runs import ROOT, Run
from snakemake.utils import update_config

from aiwma.errors import InputError
from workflow.scripts import plan
from workflow.scripts.configuration import resolve
from workflow.scripts.figures.catalogue import catalogue


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study(overlay):
    config = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    update_config(config, yaml.safe_load(overlay) or {})
    return resolve(config)


def sinc(settings):
    return f"designs: {{sinc: {{{settings}}}}}"


def test_the_default_is_the_papers_study():
    paper = study("")
    cells = {name: len(list(plan.cells(paper, name))) for name in paper["run"]}
    assert cells == {"six_dim": 432, "sinc": 432, "linear": 324, "natality_synthetic": 8}
    assert (paper["replications"], plan.count_jobs(paper)) == (1000, 212)


@pytest.mark.parametrize("name", ["smoke", "optimality", "kliep", "beyond"])
def test_the_bundled_configs_resolve(name):
    assert study((ROOT / f"config/{name}.yaml").read_text())["study"] == name


def test_spellings_and_order_do_not_matter():
    plain = study(sinc("zeta: [1, 2], n_source: [50, 100], n_target: [500, 1000], grids: [fixed]"))
    loose = study(
        sinc("zeta: ['2.0', 1.00], n_source: [1e2, '50'], n_target: [1e3, 500], grids: fixed")
    )
    assert plan.study_hash(plain) == plan.study_hash(loose)


def test_a_design_that_is_not_run_is_pointed_out(capsys):
    assert "mine" not in study("designs: {mine: {kind: sinc}}")["designs"]
    assert capsys.readouterr().err.splitlines() == [
        "note: the design mine is not listed in `run`, so it is skipped"
    ]


def test_a_long_seed_keeps_every_digit():
    assert study(f"seed: '{2**70 + 1}'")["seed"] == 2**70 + 1


@pytest.mark.parametrize(
    ("overlay", "fragments"),
    [
        ("replicatons: 5", ["unknown key replicatons", "5", "Did you mean replications?"]),
        (sinc("ratio: [kde]"), ["designs.sinc.ratio", "Did you mean ratios?"]),
        (sinc("response: y"), ["unknown key designs.sinc.response", "zeta"]),
        (sinc("r2: [0.5, 1]"), ["designs.sinc.r2 is 1", "above 0 and below 1"]),
        (sinc("r2: [.nan]"), ["designs.sinc.r2 is 'nan'"]),
        (sinc("zeta: [true]"), ["designs.sinc.zeta is True", "a number"]),
        (sinc("n_source: [2, 50]"), ["designs.sinc.n_source is 2", "at least 3"]),
        (sinc("n_source: [50.5]"), ["50.5", "an integer"]),
        ("designs: {natality_synthetic: {n_source: 28}}", ["is 28", "at least 29"]),
        (sinc("n_target: [100, 200]"), ["designs.sinc.n_target", "one for each n_source"]),
        (sinc("ratios: [klip]"), ["designs.sinc.ratios is 'klip'", "kliep", "oracle"]),
        (sinc("ratios: []"), ["designs.sinc.ratios is []", "at least one"]),
        (sinc("ratios: ['']"), ["designs.sinc.ratios is ''"]),
        (sinc("ratios: null"), ["designs.sinc.ratios is None"]),
        (sinc("zeta: [2, 2.0]"), ["designs.sinc.zeta is [2.0, 2.0]", "none repeated"]),
        (sinc("methods: [paper, ols]"), ["the name ols only once"]),
        (sinc("methods: [mine.py:ols]"), ["mine.py:ols", "unlike the built-in"]),
        (sinc("methods: [mine.py:fit]"), ["designs.sinc.methods", "does not exist"]),
        (sinc("methods: [ols], optimality: true"), ["a list with aiwma_log_n"]),
        (sinc("grids: [fine]"), ["'fine'", "fixed or diverging"]),
        (sinc("kind: cubic"), ["designs.sinc.kind is 'cubic'", "six_dim"]),
        (sinc("kind: heavy_tails"), ["without oracle", "no known density ratio"]),
        ("designs: {natality_synthetic: {ratios: oracle}}", ["no known density ratio"]),
        ("{run: [x], designs: {x: {kind: sinc}}}", ["designs.x lacks the key zeta"]),
        ("designs: {x: {zeta: 1}}", ["designs.x", "the key `kind`"]),
        ("designs: {'a b': {kind: sinc}}", ["'a b'", "letters, digits"]),
        ("seed: 1.5", ["seed is 1.5", "an integer"]),
        ("seed: abc", ["seed is 'abc'", "an integer"]),
        ("seed: -1", ["seed is -1"]),
        ("replications: 0", ["replications is 0", "from 1"]),
        ("run: [sync]", ["run is 'sync'", "sinc"]),
        ("study: Reference", ["other than `reference`"]),
        ("study: ../up", ["study is '../up'"]),
        ("study: 'a; rm x'", ["study is 'a; rm x'"]),
        ("chunk_size: 1", ["106,000 jobs", "Raise chunk_size"]),
        ("replications: 1e15", ["212,000,000,000,000 jobs"]),
    ],
)
def test_a_mistake_is_named(overlay, fragments):
    with pytest.raises(InputError) as error:
        study(overlay)
    for fragment in fragments:
        assert fragment in str(error.value)


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        ("basis=lambda x: x - x.mean(axis=0)", "basis must treat each row on its own"),
        ("f=lambda x: x[:, 0] / x.std()", "f must treat each row on its own"),
        ("f=lambda x: 0 * x[:, 0] + 0.3", "f is constant"),
        ("f=lambda x: x", "shape"),
        ("noise=lambda rng, x: 1 / 0", "ZeroDivisionError"),
    ],
)
def test_a_users_design_is_tried_out(tmp_path, field, cause):
    (tmp_path / "mine.py").write_text(
        "from dataclasses import replace\nfrom aiwma.study.designs import sinc\n"
        f"def design(zeta):\n    return replace(sinc(zeta), {field})\n"
    )
    with pytest.raises(InputError, match=f"mine.py:design.*{cause}"):
        study(sinc("kind: 'mine.py:design'"))


def test_a_paper_figures_number_is_given_once():
    twins = study("{run: [a, sinc], designs: {a: {kind: sinc, zeta: 2, r2: 0.5}}}")
    assert {entry.design for entry in catalogue(twins) if entry.number} == {"sinc", None}


def test_verify_fails_on_a_study_that_differs_from_its_reference(tmp_path):
    run = Run(tmp_path)
    run.config["study"] = "paper"
    assert "Not verified" in run("verify", succeeds=False)


def test_verify_stops_before_simulating_a_study_without_a_reference(tmp_path):
    assert "results/reference/t/summary.csv" in Run(tmp_path)("verify", succeeds=False)
    assert not (tmp_path / "results").exists()


def test_snakemake_stops_before_any_job_and_without_a_traceback(tmp_path):
    run = Run(tmp_path)
    run.design["r2"] = [1]
    output = run(succeeds=False)
    assert output.splitlines()[-1].startswith("error: config: an entry of designs.d.r2 is 1")
    assert 'File "' not in output
    assert not (tmp_path / "results").exists()
