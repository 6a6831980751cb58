"""The table of layouts. A guess tries them in this order: the more one asks for, the earlier."""

from fertility_atlas.settings.base import one_of
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.layout import Layout
from fertility_atlas.surveys.layouts import (
    age_counts,
    age_rates,
    area_counts,
    area_estimates,
    birth_history,
    cell_counts,
    child_mother_matrix,
    household_roster,
    open_intervals,
    women,
)

LAYOUTS = {
    "birth_history": birth_history.LAYOUT,
    "household_roster": household_roster.LAYOUT,
    "cell_counts": cell_counts.LAYOUT,
    "child_mother_matrix": child_mother_matrix.LAYOUT,
    "open_intervals": open_intervals.LAYOUT,
    "age_counts": age_counts.LAYOUT,
    "women": women.LAYOUT,
    "age_rates": age_rates.LAYOUT,
    "area_estimates": area_estimates.LAYOUT,
    "area_counts": area_counts.LAYOUT,
}


def layout_of(survey: Survey) -> Layout:
    """A file that is yet to be recognised counts as the layout that rules out no indicator."""
    return one_of(LAYOUTS, "survey.layout", survey.layout or "area_estimates")
