"""A run checks the size of its model before it reads every year."""

from pathlib import Path

import pandas as pd
import pytest

from estimators.notices import Refusal
from fertility_atlas.pipeline import preparation
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.settings.analysis import Analysis


def test_too_many_years_are_refused_before_the_years_between_are_read(tmp_path, monkeypatch):
    years_read, read_survey = [], preparation.read_survey

    def noting(reading):
        years_read.append(reading.survey.year)
        return read_survey(reading)

    monkeypatch.setattr(preparation, "read_survey", noting)
    cells = [list("abcdefgh"), [1960, 1980, 2000, 2020], range(15, 50, 5)]
    table = pd.MultiIndex.from_product(cells, names=["area", "year", "age"]).to_frame(index=False)
    table.assign(births=8, exposure=100).to_csv(tmp_path / "counts.csv", index=False)
    analysis = Analysis.model_validate({"survey": {"file": str(tmp_path / "counts.csv")}})
    with pytest.raises(Refusal, match="from 1960 to 2020"):
        Runner(Path).run(analysis)
    assert years_read == [1960, 2020]


def test_three_areas_get_their_direct_estimates_however_many_the_years(tmp_path):
    cells = [list("abc"), [1960, 1990, 2020], range(15, 50, 5)]
    table = pd.MultiIndex.from_product(cells, names=["area", "year", "age"]).to_frame(index=False)
    table.assign(births=8, exposure=100).to_csv(tmp_path / "counts.csv", index=False)
    analysis = Analysis.model_validate({"survey": {"file": str(tmp_path / "counts.csv")}})
    assert list(Runner(Path).run(analysis).table["estimate"]) == pytest.approx([35 * 0.08] * 3)
