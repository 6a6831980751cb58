"""The tables of layouts and of survey programmes."""

from fertility_atlas.files.table import Table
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
from fertility_atlas.surveys.recognition.programmes import dhs, ipums, mics, susenas

# A guess tries them in this order: the more one asks for, the earlier.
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
PROGRAMMES = {
    "susenas": susenas.PROGRAMME,
    "dhs": dhs.PROGRAMME,
    "mics": mics.PROGRAMME,
    "ipums": ipums.PROGRAMME,
}


def layout_of(survey: Survey) -> Layout:
    """A file that is yet to be recognised counts as the layout that rules out no indicator."""
    return one_of(LAYOUTS, "survey.layout", survey.layout or "area_estimates")


def programme_of(table: Table) -> str | None:
    """The programme that a file comes from, by its columns."""
    return next((name for name, own in PROGRAMMES.items() if own.matches(table)), None)
