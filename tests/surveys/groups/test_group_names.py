"""One group, however its name was typed."""

import numpy as np
import pytest

from tests.helpers import WOMEN, women


@pytest.mark.parametrize(
    ("names", "groups"),
    [
        (["Côte", "Co\u0302te", "CÔTE.", "\uff23ôte ", "Plaine"], 2),
        (["<5", ">5", "5"], 3),
    ],
)
def test_spellings_of_a_name_are_one_group(run, names, groups):
    survey = women(count=600).assign(residence=np.resize(names, 600))
    rows = run(survey, "women", f"{WOMEN} residence").groups().table.query("indicator == 'tfr'")
    assert len(rows) == groups
    assert rows["women"].sum() == survey["age"].between(15, 49).sum()
