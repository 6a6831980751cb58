"""What is said and counted where suppression hides an area. All data is simulated."""

import pytest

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
