"""The pictures of a district's profile."""

import re

import pytest

from fertility_atlas.figures.profiles import profile_parts
from fertility_atlas.figures.profiles.profile_page import Profiles


def test_the_steps_to_an_estimate_add_up_or_say_why_not(run_ntt, ntt):
    result = run_ntt(ntt, model={"covariates": ["log_density"]})
    do_add_up = []
    for area in result.table.index:
        tile = Profiles(result).tiles(area)[-1]
        *steps, estimate = map(float, re.findall(r"[-+]?\d\.\d\d", tile.about))
        do_add_up.append(sum(steps) == pytest.approx(estimate))
        assert ("rounded" in tile.caption) != do_add_up[-1]
    assert set(do_add_up) == {True, False}


def test_an_area_that_is_the_whole_is_not_compared_with_itself(run):
    counts = "age,births,exposure\n" + "".join(f"{age},70,1000\n" for age in range(15, 50, 5))
    result = run(counts, "age_counts", "age births exposure")
    compared = profile_parts.comparison_words(result, result.table.index[0]).split("; ")
    assert [row.split(":")[0] for row in compared] == ["All areas together"]
