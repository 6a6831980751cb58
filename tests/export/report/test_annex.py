"""The tables of the annex, and the titles and captions of its charts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.export.report import annex_tables, contents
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


def test_the_list_of_all_areas_says_which_were_sampled_only_if_some_were_not(run_ntt, ntt):
    def headings(table):
        result = run_ntt(table, coverage="provinces")
        (listed,) = annex_tables.all_areas_section(result, find_region(result)).tables
        return list(listed.frame)

    assert "Sample" not in headings(ntt)
    assert "Category" in headings(ntt)
    assert "Sample" in headings(ntt.iloc[1:])


def test_expected_births_are_printed_to_two_digits(run_ntt, ntt):
    result = run_ntt(ntt)
    births = np.resize([199_343, 13_573, 634, 7.2, np.nan], len(result.table))
    table = result.table.sort_values("estimate", ascending=False).assign(expected_births=births)
    section, _lowest = annex_tables.priority_sections(
        replace(result, table=table), find_region(result)
    )
    printed = section.tables[0].as_text()["Births a year"]
    assert list(printed[:5]) == ["200,000", "14,000", "630", "7", "–"]
