"""What the model did and found, in plain words."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimators.joint.counts.sources import DataSource
from estimators.joint.posterior.source_errors import SourceComparison, compare_with_reference
from estimators.joint.small_area_fit import JointFit
from estimators.joint.terms.distortions import Distortion, Distortions
from estimators.notices import Notice, note, warning
from estimators.small_area.fit import Z_95

_UNSEEN_OMISSION = 0.75  # of its prior error is left where the data cannot tell
_NOTABLE_SPREAD = 0.08  # of a survey's or official table's error between areas


def year_span(years: Sequence[int]) -> str:
    """Years as a span, such as "2018–2020", or as one year."""
    return "–".join(map(str, sorted({min(years), max(years)})))


def describe_scope(fit: JointFit, rows: pd.DataFrame, period: Sequence[int]) -> list[Notice]:
    """The account of what was fitted: which ages, years, covariates and neighbours."""
    grid = fit.model.grid
    surroundings = fit.model.surroundings
    account = [
        note(
            "The recommended model treats each area's births as a count (Poisson log-normal), "
            "so an area with few or no births is neither dropped nor taken for precise."
        )
    ]
    if len(grid.ages) > 1:
        account.append(
            note(
                "It fits all age groups together, so the rates by age and the indicators that "
                "follow from them agree with one another."
            )
        )
    if len(grid.years) > 1:
        account.append(
            note(
                "It fits the years {first} to {last} together, so each year borrows from the "
                "others. The estimates are for {period}.",
                first=str(grid.years[0]),
                last=str(grid.years[-1]),
                period=year_span(period),
            )
        )
    gaps = [str(year) for year in grid.years[~grid.years_with_data.any(axis=0)]]
    if gaps:
        account.append(note("There is no data for {years}: the model fills the gap.", years=gaps))
    if surroundings.covariates.changing.size:
        account.append(note("It uses each year's own value of the covariates that have one."))
    if rows["kind"].isin(["recent", "history", "roster"]).any():
        account.append(
            note(
                "The survey's weights are allowed for, and an area with few clusters counts for "
                "less."
            )
        )
    account += surroundings.space.notices()
    last = fit.rates.posterior.years[-1]
    if last > grid.years[-1]:
        account.append(
            note(
                "The figures after {last} are a projection to {year}. It carries on recent trends "
                "ever more slowly, and is no forecast of turns, new policies or shocks.",
                last=str(grid.years[-1]),
                year=str(last),
            )
        )
    return account


def _is_clear(effect: Distortion | SourceComparison) -> bool:
    return abs(effect.size) > Z_95 * effect.se


def _displacement_note(distortions: list[Distortion], files: list[str]) -> Notice:
    clear = [
        distortion for distortion in distortions if distortion.size > 0 and _is_clear(distortion)
    ]
    if not clear:
        return note(
            "{files}: there is no clear sign that births were dated too early.", files=files
        )
    worst = max(clear, key=lambda distortion: distortion.size)
    return note(
        "{files}: about {share:.0%} of the births in year {year} before the interview seem to have "
        "been dated a year too early, as happens when interviewers avoid further questions. The "
        "model allows for that.",
        files=files,
        share=-np.expm1(-worst.size),
        year=worst.years_before,
    )


def _omission_note(omission: Distortion, files: list[str]) -> Notice:
    if omission.size > 0 and _is_clear(omission):
        return note(
            "{files}: births seem to be omitted, about {share:.1%} more for each year further "
            "back. The model allows for that.",
            files=files,
            share=omission.size,
        )
    if omission.se > _UNSEEN_OMISSION * omission.prior_sd:
        return note(
            "{files}: omitted older births cannot be told from a rise in fertility without another "
            "survey of the same years. The intervals of earlier years and of changes allow for "
            "that.",
            files=files,
        )
    return note("{files}: there is no clear sign that older births were omitted.", files=files)


def _distortion_notices(
    distortions: Distortions, source: str, files: list[str]
) -> tuple[list[Notice], list[Notice]]:
    account = [
        _omission_note(omission, files) for omission in distortions.with_fault(source, "omitted")
    ]
    if displaced := distortions.with_fault(source, "displaced"):
        account.insert(0, _displacement_note(displaced, files))
    miscounts = distortions.with_fault(source, "miscounted")
    ages = [miscount.years_before for miscount in miscounts if _is_clear(miscount)]
    if ages:
        account.append(
            note(
                "{files}: there are too many or too few children aged {ages}, against the ages "
                "around them. The model evens that out.",
                files=files,
                ages=ages,
            )
        )
    warnings = [
        warning(
            "{files}: later rounds list more children born in the same years, so about {share:.0%} "
            "of infants and children under three seem to be missed. The model adds them, and its "
            "estimates lie above the direct ones.",
            files=files,
            share=-np.expm1(-missed.size),
        )
        for missed in distortions.with_fault(source, "missed_infants")
    ]
    return account, warnings


def _comparison_notices(
    source: DataSource, comparison: SourceComparison, files: list[str], reference: list[str]
) -> list[Notice]:
    lower, share, upper = np.expm1(comparison.size + Z_95 * comparison.se * np.array([-1, 0, 1]))
    values = {"files": files, "reference": reference}
    if not comparison.shares_a_year:
        return [
            warning(
                "{files} and {reference} have no year in common, so a gap between their levels "
                "cannot be told from a change over time, and changes between their years are "
                "uncertain. The estimates take the level of {reference}. If {files} is the better "
                "source, make it the reference; if both come from one programme, name that "
                "programme for each.",
                **values,
            )
        ]
    values |= {"lower": lower, "upper": upper}
    if not _is_clear(comparison):
        notices = [
            note(
                "For the same years, the level of {files} agrees with that of {reference}, within "
                "chance ({lower:+.0%} to {upper:+.0%}).",
                **values,
            )
        ]
    else:
        notices = [
            warning(
                "For the same years, the level of {files} is {gap:.0%} {side} than that of "
                "{reference} (95% interval {lower:+.0%} to {upper:+.0%}). The estimates take the "
                "level of {reference}, and the gap is not counted as change. If {files} is the "
                "better source, make it the reference.",
                gap=abs(share),
                side=note("higher") if share > 0 else note("lower"),
                **values,
            )
        ]
    if source.nature != "register" and comparison.area_sd > _NOTABLE_SPREAD:
        notices.append(
            warning(
                "Area by area, {files} and {reference} disagree by more than chance, typically by "
                "{spread:.0%}. Check that both use the same area codes.",
                spread=comparison.area_sd,
                **values,
            )
        )
    return notices


def describe_sources(
    fit: JointFit, rows: pd.DataFrame, rounds: pd.DataFrame | None
) -> tuple[list[Notice], list[Notice]]:
    """The account of the sources' levels and distortions, and the warnings about them."""
    if rounds is None:
        return [], []
    used = rounds[rounds["survey"].isin(rows["survey"].unique())]
    files = used.groupby("source")["file"].unique().map(list)
    reference, *others = fit.model.grid.sources
    account: list[Notice] = []
    warnings: list[Notice] = []
    if others:
        account.append(
            note("The level of the estimates is that of {files}.", files=files[reference.name])
        )
    for source in others:
        comparison = compare_with_reference(fit.rates.posterior, source)
        for notice in _comparison_notices(
            source, comparison, files[source.name], files[reference.name]
        ):
            if notice.is_warning:
                warnings.append(notice)
            else:
                account.append(notice)
    for source in (reference, *others):
        distortion_account, distortion_warnings = _distortion_notices(
            fit.model.distortions, source.name, files[source.name]
        )
        account += distortion_account
        warnings += distortion_warnings
    return account, warnings
