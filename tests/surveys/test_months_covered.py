"""The months that a survey covers, wherever its file or its programme tells them."""

import numpy as np
import pytest

from fertility_atlas.text.months import months_covered
from tests.helpers import ROSTER, WOMEN, women
from tests.surveys.groups.test_groups import LIFE_TABLE, households
from tests.surveys.simulated import bali

ROLES = {role: role for role in ROSTER.split()}


def test_with_no_dates_only_the_length_is_said(run):
    result = run(women(), "women", WOMEN, {"reference_months": 18})
    expected = "The survey counts births in the 18 months before each interview."
    assert str(months_covered(result)) == expected


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        (["2020-09-14", "2020-10-02"], "from September 2017 to September 2020: the 36 months"),
        ([1449, 1450], "from September 2017 to September 2020: the 36 months"),
        (["2020-09-14", "2002-09-14"], "births in the 36 months before each interview."),
    ],
)
def test_a_rosters_dates_of_interview_give_its_months(run, dates, expected):
    people = households()
    people["day"] = np.array(dates)[people["household"] % 2]
    roles = ROLES | {"interview": "day"}
    result = run(people, "household_roster", roles, {"year": 2020}, model=LIFE_TABLE)
    assert expected in str(months_covered(result))


@pytest.mark.slow
@pytest.mark.parametrize(("estimator", "start"), [("direct", 2018), ("own_children", 2017)])
def test_susenas_is_dated_by_its_march_round(analyse, estimator, start):
    said = str(months_covered(analyse(bali(), model={"estimator": estimator})))
    assert f"round of March 2020, that is March {start} to February 2020." in said
    assert said.endswith("2020 means the 12 months to February 2020.")
