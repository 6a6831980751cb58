"""The titles and captions of the annex's charts."""

import numpy as np
import pandas as pd
import pytest

from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.export.report import contents
from fertility_atlas.export.report.parts import Brief
from fertility_atlas.figures.maps.regions import Region, find_region
from fertility_atlas.files.locations import files_by_name
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.text.survey_overview import size_sentence
from geodata import indonesia


def test_rates_by_age_with_no_area_column_are_one_area_and_are_titled_in_words():
    example = EXAMPLES["quadratic_spline"]
    runner, analysis = Runner(files_by_name(example.files())), example.analysis
    (survey_round,) = runner.rounds(analysis, analysis.survey)
    assert str(size_sentence(survey_round, "area", False)).endswith("figures for 1 area.")
    result = runner.run(analysis)
    (section,) = contents._age_sections(result, find_region(result))
    assert [chart.title for chart in section.charts] == ["All areas together"]


@pytest.mark.slow
def test_a_trend_is_said_to_have_an_interval_only_where_one_is_drawn(run):
    provinces = ("Gorontalo", "Sulawesi Barat")
    areas = indonesia.districts().areas
    random = np.random.default_rng(1)
    rows = [
        (area, age, year, 2000, random.poisson(140))
        for area in areas.index[areas["province"].isin(provinces)]
        for age in range(15, 50, 5)
        for year in (2020, 2021, 2022)
    ]
    roles = "area age year exposure births"
    counts = pd.DataFrame(rows, columns=roles.split())
    result = run(
        counts, "age_counts", roles, {"codes": "bps"}, {"estimator": "auto"}, geography="indonesia"
    )

    def caption(*names):
        charts = contents._trend_charts(result, Region("key", "", names), Brief("", "", "", [], []))
        return next(chart.caption for chart in charts if chart.title == "Over the years")

    assert "95% interval" in caption("Gorontalo")
    assert caption(*provinces) == "The model's estimate for each province."
