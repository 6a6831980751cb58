"""The warning of an age at which no child is linked to a mother."""

import pandas as pd
import pytest

ROLES = {"area": "area", "age": "age", "women": "women", "children": "c*"}
JEMBRANA, TABANAN, BADUNG = "5101", "5102", "5103"


def matrix(area, women, linked_infants):
    """Mothers aged 25 have all the linked children, and 3 of each age have no mother."""
    rows = pd.DataFrame({"area": area, "age": [*range(10, 65), "unmatched"], "women": women})
    rows = rows.assign(c0=0, c1=0)
    rows.loc[rows["age"] == 25, ["c0", "c1"]] = [linked_infants, 3 * women]
    rows.loc[rows["age"] == "unmatched", ["women", "c0", "c1"]] = [0, 3, 3]
    return rows


@pytest.fixture
def warned(run):
    def warnings_of_links(years=(1, 2), **report):
        areas = [matrix(JEMBRANA, 2, 0), matrix(TABANAN, 100, 0), matrix(BADUNG, 100, 300)]
        model = {"years": list(years), "life_table_level": 25}
        result = run(
            pd.concat(areas),
            "child_mother_matrix",
            ROLES,
            {"codes": "bps"},
            model,
            geography="indonesia",
            report=report,
        )
        return [str(notice) for notice in result.warnings if "without a link" in str(notice)]

    return warnings_of_links


def test_it_names_the_areas_as_the_map_does(warned):
    (text,) = warned()
    assert "in 2 areas" in text and "to a mother: Jembrana, Tabanan. That year's" in text


def test_it_is_silent_about_an_age_outside_the_period(warned):
    assert warned(years=(2, 2)) == []


def test_it_withholds_the_name_of_a_suppressed_area(warned):
    (text,) = warned(suppress_below=500)
    assert "1 area whose name is withheld, Tabanan." in text
    assert "Jembrana" not in text and JEMBRANA not in text
