"""A total of births under plain headings is read in one way, whichever indicator is on view."""

import pandas as pd
import pytest
from pytest import approx

from fertility_atlas.files.locations import in_folder
from fertility_atlas.models.catalogue import with_indicator_and_year
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.settings.analysis import validate_analysis

AREAS = list("abcdef")
# Births per 1,000 women at 15-19 and on to 45-49. Their means are 63 and 70.
LATE = [25, 100, 130, 105, 60, 18, 3]
EARLY = [75, 135, 125, 90, 48, 14, 3]
WOMEN_OF_AN_AGE = 2000


@pytest.fixture
def analysis_of(put):
    def make(curve, births, women, estimator="auto"):
        by_age = pd.DataFrame(
            [
                (area, 15 + 5 * group, rate * WOMEN_OF_AN_AGE // 1000 + shift, WOMEN_OF_AN_AGE)
                for shift, area in enumerate(AREAS)
                for group, rate in enumerate(curve)
            ],
            columns=["area", "age", "births", "women"],
        )
        total = pd.DataFrame({"area": AREAS, "births": births, "women": women})
        roles = {"area": "area", "births": "births", "exposure": "women"}
        sources = [
            {"file": put(by_age, "ages.csv"), "layout": "age_counts", "year": 2020}
            | {"columns": roles | {"age": "age"}},
            {"file": put(total, "total.csv"), "layout": "area_counts", "year": 2021}
            | {"columns": roles},
        ]
        document = {"survey": sources, "geography": "none", "model": {"estimator": estimator}}
        return validate_analysis(document, "analysis.toml")

    return make


@pytest.mark.parametrize(
    ("curve", "per_1000", "women", "measure", "is_warned"),
    [
        (LATE, 15, 500_000, "afr", False),
        (LATE, 28, 500_000, "afr", True),
        (LATE, 48, 500_000, "all_births", True),  # under twice the AFR, but nearer the other
        (LATE, 62, 500_000, "all_births", True),
        (LATE, 32, 14_000, "all_births", True),  # a register that has half of the births
        (EARLY, 70, 14_000, "all_births", True),  # the rate fits both, so the women tell
        (EARLY, 70, 2000, "afr", True),
        (EARLY, 70, 500_000, "afr", True),  # nothing tells
    ],
)
def test_every_view_reads_it_alike(
    tmp_path, analysis_of, curve, per_1000, women, measure, is_warned
):
    analysis = analysis_of(curve, per_1000 * women // 1000, women)
    runner = Runner(in_folder(tmp_path))
    for indicator in ("tfr", "afr", "gfr"):
        view = with_indicator_and_year(analysis, indicator, None)
        found = runner.rounds(view, view.rounds[0])[0].evidence
        assert (found.measure or indicator, found.overall) == (measure, approx(per_1000))
        (notice,) = (notice for notice in found.notices if "in the heading" in str(notice))
        assert notice.is_warning == is_warned


@pytest.mark.slow
def test_a_district_has_one_afr(tmp_path, analysis_of):
    analysis = analysis_of(LATE, [500, 600, 700, 650, 550, 620], 14_000)
    runner = Runner(in_folder(tmp_path))
    series = runner.run(with_indicator_and_year(analysis, "tfr", None)).tables["series"]
    beside_tfr = series.query("indicator == 'afr' and year == 2021").set_index("area")["estimate"]
    on_view = runner.run(with_indicator_and_year(analysis, "afr", 2021)).table["estimate"]
    assert dict(on_view) == approx(dict(beside_tfr))


def test_an_estimator_of_one_round_takes_it_for_the_gfr_as_it_stands(tmp_path, analysis_of):
    analysis = with_indicator_and_year(analysis_of(LATE, 840, 12_000), "gfr", 2021)
    runner = Runner(in_folder(tmp_path))
    assert runner.rounds(analysis, analysis.rounds[0])[0].evidence.measure == "all_births"
    direct = analysis.edited({("model", "estimator"): "direct"})
    assert list(runner.run(direct).table["estimate"]) == approx([70] * len(AREAS))
