"""What is said and counted where suppression hides an area. All data is simulated."""

import pytest

from fertility_atlas.figures.tables.model_tables import category_changes
from fertility_atlas.results.summaries.gains import gains
from fertility_atlas.text.method import precision
from tests.results.simulated import Country, unmapped, warned

HIDING = {"suppress_below": 50}


def with_one_thin_area(its_births):
    country = Country(unmapped(12), women=2000)
    country.women[0] = 30
    table = country.teenage_births(2022)
    table.frame.loc[0, "births"] = its_births
    return table


@pytest.mark.parametrize("its_births", [0, 2])
def test_the_log_scales_bias_is_told_without_telling_of_a_hidden_zero(study, its_births):
    settings = {"indicator": "afr", "model": {"estimator": "fay_herriot", "scale": "log"}}
    table = with_one_thin_area(its_births)
    result = study.run(table, report=HIDING, **settings)
    assert "If a hidden area has one, every estimate is biased upwards" in warned(result)
    assert result.table["flags"]["a00"] == "suppressed"
    assert "hidden area" not in warned(study.run(table, **settings))


def test_hiding_a_precise_direct_figure_is_no_gain_of_the_models(study):
    country = Country(unmapped(12), women=20_000)
    table = country.estimates(2022, rse=0.05)
    table.frame.loc[:1, "sample_size"] = 30
    plain, hiding = study.run(table), study.run(table, report=HIDING)
    for result, compared in ((plain, 12), (hiding, 10)):
        gained = gains(result)
        assert (gained.publishable_direct, gained.publishable_model) == (compared, compared)
        assert gained.hidden == 12 - compared
        assert "(RSE below 25%) in all 12" in " ".join(map(str, precision.sentences(result)))
    changes = category_changes(hiding).frame
    by_direct_class = changes.set_index(changes.columns[0]).sum(axis=1)
    assert by_direct_class["Hidden"] == 2 and "No estimate" not in by_direct_class
