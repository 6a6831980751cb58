"""How the direct estimates were made."""

from estimators.indicators import INDICATORS
from estimators.notices import Notice, note
from fertility_atlas.files.locations import base_name
from fertility_atlas.models.catalogue import request_of
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.surveys.catalogue import route_of
from fertility_atlas.surveys.layout import Holds, Request
from fertility_atlas.surveys.method_account import VARIANCES


def _of_one_survey(request: Request, by_curve: bool) -> list[Notice]:
    """The whole account of a survey's direct estimates: its route, twins and variances.

    An estimate that is read off a curve makes no use of the direct one, or of its variance.
    """
    survey, route = request.survey, route_of(request)
    account = route.account(request)
    if route.at_10_14 and INDICATORS[request.indicator].is_under_15 and not by_curve:
        account.append(route.at_10_14)
    if survey.multiplier != 1 and "multiplier" in request.layout.options:
        account.append(
            note(
                "Births were multiplied by {factor:.4g} to allow for twins.",
                factor=survey.multiplier,
            )
        )
    if by_curve:
        return account
    if request.layout.microdata:
        account.append(
            note(
                "The variances of the direct estimates come from {method}.",
                method=VARIANCES[survey.variance],
            )
        )
    elif Holds.COUNTS in request.holds:
        account.append(
            note(
                "The variances of the direct estimates are those of Poisson counts, with no "
                "allowance for a sample design."
            )
        )
    return account


def how_they_were_made(result: AnalysisResult) -> list[Notice]:
    """How the direct estimates were made; file by file, where the files differ in that."""
    analysis, by_curve = result.analysis, result.method.by_curve
    files_by_account: dict[str, tuple[list[Notice], list[str]]] = {}
    for survey in analysis.surveys.values():
        request = request_of(analysis, survey)
        if account := _of_one_survey(request, by_curve):
            _same, files = files_by_account.setdefault(" ".join(map(str, account)), (account, []))
            files.append(base_name(survey.file))
    for account, files in files_by_account.values():
        if len(files) == len(analysis.surveys):
            return account
    return [
        note("{files}: {sentence}", files=list(dict.fromkeys(files)), sentence=sentence)
        for account, files in files_by_account.values()
        for sentence in account
    ]
