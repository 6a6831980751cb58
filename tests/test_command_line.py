import json
import re
import time
from pathlib import Path

import pandas as pd
import pytest

import fertility_atlas
from estimators.notices import Refusal, note
from fertility_atlas.cli import main
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.settings.analysis import from_toml

TABLES = {"estimates.csv", "provinces.csv", "auxiliary.csv", "model.json"}
ANALYSIS = """format = 1
indicator = "tfr"
geography = "indonesia"

[survey]
file = "survey.csv"
layout = "area_estimates"
columns = { area = "district", estimate = "tfr", rse = "rse" }

[model]
estimator = "fay_herriot"
covariates = ["longitude", "city"]
selection = "backward"
"""
CONTRACT = (
    "area name status direct direct_se direct_rse estimate se rse lower upper gamma "
    "synthetic category"
)


@pytest.fixture
def command(tmp_path, put, ntt):
    put(ntt)
    return lambda text=ANALYSIS, *more: main(
        ["run", str(tmp_path / put(text, "a.toml")), "--out", str(tmp_path / "out"), *more]
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_outputs_keep_to_the_contract(command, tmp_path, capsys):
    assert command(ANALYSIS, "--tables-only") == 0
    assert set(contents(tmp_path / "out")) == TABLES
    exactly = {"area": str, "estimate": float}  # pandas 3.0 itself may lose the last digit
    table = pd.read_csv(tmp_path / "out/estimates.csv", converters=exactly)
    model = json.loads((tmp_path / "out/model.json").read_text(encoding="utf-8"))
    assert list(table.columns[:14]) == CONTRACT.split()
    assert list(table["estimate"]) == list(fertility_atlas.run(tmp_path / "a.toml")["estimate"])
    assert table.set_index("area")["category"]["5316"] == "medium-high"
    assert list(model["coefficients"]) == ["intercept", *model["covariates"]]
    assert model["aic"] == min(step["aic"] for step in model["selection"])
    assert {
        "residual_normality",
        "effect_normality",
        "bisector",
        "morans_i",
        "efficiency",
        "gamma",
    } <= set(model["diagnostics"])
    assert "Kota Kupang" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("covariates", "covarites", "“model.covarites” is unknown. Did you mean “covariates”?"),
        ("layout", "layuot", "Did you mean “layout”?"),
        (
            "[model]",
            "[auxiliary]\nfile = 'x'\n[auxiliary.aggregate]\nx = { summ = 'a' }\n[model]",
            "Did you mean “sum”?",
        ),
        ('"fay_herriot"', '"fay"', "“model.estimator” cannot be 'fay'. Allowed: 'auto'"),
        ('"fay_herriot"', '"poisson_gamma"', "needs counts of births"),
        ("selection = ", "method = 'poisson'\nselection = ", "has no method “poisson”"),
        ("rse = ", "cv = ", "“cv” is not a role"),
        ("format = 1", "format = 3", "newer Fertility Atlas"),
        ("survey.csv", "absent.csv", "absent.csv does not exist"),
        ("[model]", "[model", "not valid TOML"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(command, tmp_path, capsys, old, new, words):
    assert command(ANALYSIS.replace(old, new)) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_second_run_replaces_the_first_whole_and_keeps_other_files(command, tmp_path):
    command()
    assert {"report.html", "estimates.xlsx", "estimates.gpkg", "map.png"} < set(
        contents(tmp_path / "out")
    )
    (tmp_path / "out/mine.txt").write_text("mine")
    command(ANALYSIS, "--tables-only")
    assert set(contents(tmp_path / "out")) == {*TABLES, "mine.txt"}


def test_a_failed_write_leaves_the_earlier_results(command, tmp_path, monkeypatch, capsys):
    command(ANALYSIS, "--tables-only")
    before, rename = contents(tmp_path / "out"), Path.rename

    def locked(source, target):
        if target == tmp_path / "out/model.json" and source.parent.name != "earlier":
            raise PermissionError(13, "in use")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", locked)
    assert command(ANALYSIS.replace("fay_herriot", "direct"), "--tables-only") == 2
    assert contents(tmp_path / "out") == before
    assert "in use" in capsys.readouterr().err


def test_an_input_is_never_overwritten(tmp_path, put, ntt):
    put(ntt, "estimates.csv")
    assert (
        main(
            [
                "run",
                str(tmp_path / put(ANALYSIS.replace("survey.csv", "estimates.csv"), "a.toml")),
                "--out",
                str(tmp_path),
            ]
        )
        == 2
    )
    assert pd.read_csv(tmp_path / "estimates.csv").equals(ntt)


@pytest.mark.parametrize("key", EXAMPLES)
def test_an_analysis_reads_back_from_its_toml(key):
    assert (
        from_toml(EXAMPLES[key].analysis.to_toml().encode("utf-8-sig"), "a.toml")
        == EXAMPLES[key].analysis
    )


def test_a_setting_for_another_estimator_is_named(command, capsys):
    assert command(ANALYSIS, "--tables-only") == 0
    assert "does not use" not in capsys.readouterr().err
    assert command(ANALYSIS.replace("fay_herriot", "auto"), "--tables-only") == 0
    assert "auto does not use these settings: selection." in capsys.readouterr().err


@pytest.mark.slow
def test_long_work_tells_its_step_and_share(command, capsys, monkeypatch):
    told = []

    def slow_run(runner, analysis):
        runner.progress(note("Fitting the model"))(0.4)
        for _ in range(1000):
            told.extend(capsys.readouterr().err.splitlines())
            if told:
                break
            time.sleep(0.01)
        raise Refusal("Stopped")

    monkeypatch.setattr("fertility_atlas.pipeline.runner.Runner.run", slow_run)
    command(ANALYSIS, "--tables-only")
    assert re.fullmatch(r"Fitting the model, \d+ s so far: 40%", told[0])
