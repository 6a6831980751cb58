"""How the direct estimates were made, in plain words."""

from estimators.indicators import INDICATORS
from estimators.notices import Notice, note
from fertility_atlas.surveys.layout import Holds, Request
from fertility_atlas.surveys.route import Route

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
        "The direct estimates are weighted births over weighted woman-years in the {months} "
        "months before the interview.",
        months=months,
    )
    age_shift = note("Ages were shifted back from the interview to the time of the birth.")
    return [period, age_shift] if shifted else [period]


def direct_account(request: Request, route: Route, by_curve: bool) -> list[Notice]:
    """The whole account of a survey's direct estimates: its route, twins and variances.

    An estimate that is read off a curve makes no use of the direct one, or of its variance.
    """
    survey = request.survey
    account = route.account(request)
    if route.at_10_14 and INDICATORS[request.indicator].is_under_15 and not by_curve:
        account.append(route.at_10_14)
    if survey.multiplier != 1 and "multiplier" in request.layout.options:
        account.append(
            note("Births were multiplied by {factor:.6f} for twins.", factor=survey.multiplier)
        )
    if by_curve:
        return account
    if request.layout.microdata:
        account.append(
            note("Their variances come from {method}.", method=VARIANCES[survey.variance])
        )
    elif Holds.COUNTS in request.holds:
        account.append(
            note(
                "Their variances are those of Poisson counts, with no allowance for a sample "
                "design."
            )
        )
    return account
