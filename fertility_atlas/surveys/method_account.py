"""The words in which several routes describe themselves, before any file is read."""

from estimators.notices import Notice, note
from fertility_atlas.surveys.layout import Holds, Request

VARIANCES = {
    "linearised": note("Taylor linearisation"),
    "jackknife": note("a jackknife of clusters"),
    "independent_ages": note("age groups taken as independent"),
}


def as_given(request: Request) -> list[Notice]:
    """The account of a file that holds its estimates ready-made."""
    if request.holds == Holds.NOTHING:  # official figures are no direct estimates
        return []
    return [note("The direct estimates are those of the file.")]


def from_sums(_request: Request) -> list[Notice]:
    """The account of a file that holds sums of births and of exposure."""
    return [note("The direct estimates are the file's births over its exposure.")]


def over_months(months: float, shifted: bool = False) -> list[Notice]:
    """The account of microdata whose births are counted over a number of months."""
    period = note(
        "The direct estimates are weighted births over weighted woman-years in the "
        "{months:month|months} before the interview.",
        months=months,
    )
    age_shift = note("Ages were shifted back from the interview to the time of the birth.")
    return [period, age_shift] if shifted else [period]
