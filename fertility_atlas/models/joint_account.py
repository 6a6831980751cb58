"""What the joint model did and found, in plain words."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimators.joint.distortions import Distortion
from estimators.joint.model import JointModel
from estimators.joint.summaries import Rates
from estimators.notices import Notice, note, warning
from estimators.small_area.fit import Z_95


def spelled(years: Sequence[int]) -> str:
    return "–".join(map(str, sorted({min(years), max(years)})))


def _scope(
    model: JointModel, rates: Rates, rows: pd.DataFrame, years: Sequence[int]
) -> list[Notice]:
    span, found = rates.posterior.grid.years, []
    found.append(
        note(
            "The recommended model treats each area's births as a count (Poisson log-normal), "
            "so an area with few or no births is neither dropped nor taken for precise."
        )
    )
    if len(rates.ages) > 1:
        found.append(
            note(
                "It fits all age groups together, so the rates by age and the indicators that "
                "follow from them agree with one another."
            )
        )
    if len(span) > 1:
        found.append(
            note(
                "It fits the years {first} to {last} together, so each year borrows from the "
                "others. The estimates are for {period}.",
                first=str(span[0]),
                last=str(span[-1]),
                period=spelled(years),
            )
        )
    if gaps := [str(year) for year in np.setdiff1d(span, rows["year"])]:
        found.append(note("No survey covers {years}; the model fills that in.", years=gaps))
    if model.covariates.changing.size:
        found.append(note("It uses each year's own value of the covariates that have one."))
    if (rows["kind"] != "counts").any():
        found.append(
            note(
                "Births were counted as effective births, which allow for the weights. An area "
                "with few clusters counts for less."
            )
        )
    if not model.space.patterns.size:
        found.append(
            note(
                "It has no spatial effects, which need a map or neighbours and at least ten areas."
            )
        )
    if (last := rates.posterior.years[-1]) > span[-1]:
        found.append(
            note(
                "The figures after {last} are a projection to {year}: what follows if recent "
                "trends go on. They know nothing of new policies or shocks.",
                last=str(span[-1]),
                year=str(last),
            )
        )
    return found


def _is_clear(found: Distortion) -> bool:
    return abs(found.size) > Z_95 * found.se


def _displacement(found: list[Distortion], files: list[str]) -> Notice:
    clear = [own for own in found if own.size > 0 and _is_clear(own)]
    if not clear:
        return note(
            "{files}: there is no clear sign that births were dated too early.", files=files
        )
    worst = max(clear, key=lambda own: own.size)
    return note(
        "{files}: about {share:.0%} of the births in year {year} before the interview seem to have "
        "been dated a year too early, as happens when interviewers avoid further questions. The "
        "model allows for that.",
        files=files,
        share=-np.expm1(-worst.size),
        year=worst.years_before,
    )


def _omission(found: Distortion, files: list[str]) -> Notice:
    if found.size > 0 and _is_clear(found):
        return note(
            "{files}: births seem to be omitted, about {share:.1%} more for each year further "
            "back. The model allows for that.",
            files=files,
            share=found.size,
        )
    if found.se > 0.75 * found.typical:
        return note(
            "{files}: omitted older births cannot be told from a rise in fertility without another "
            "survey of the same years. The intervals of earlier years and of changes allow for "
            "that.",
            files=files,
        )
    return note("{files}: there is no clear sign that older births were omitted.", files=files)


def _miscounts(found: list[Distortion], files: list[str]) -> list[Notice]:
    ages = [own.years_before for own in found if _is_clear(own)]
    notice = note(
        "{files}: there are too many or too few children aged {ages}, against the ages around "
        "them. The model evens that out.",
        files=files,
        ages=ages,
    )
    return [notice] if ages else []


def _level(found: Distortion, files: list[str], reference: list[str]) -> Notice:
    lower, share, upper = np.expm1(found.size + Z_95 * found.se * np.array([-1, 0, 1]))
    return note(
        "For the same years, the level of {files} differs by {share:+.0%} ({lower:+.0%} to "
        "{upper:+.0%}) from that of {reference}. The estimates take the latter's level, and the "
        "difference is not counted as change.",
        files=files,
        share=share,
        lower=lower,
        upper=upper,
        reference=reference,
    )


def _distortions(model: JointModel, rows: pd.DataFrame) -> list[Notice]:
    surveys = rows.groupby(["source", "kind"])["survey"].unique()
    said = []
    for source in dict.fromkeys(own.source for own in model.distortions.found):
        files, kinds = list(surveys[source]), model.distortions.of(source)
        said += [
            _level(own, files, list(surveys[model.distortions.reference])) for own in kinds["level"]
        ]
        said += [_displacement(kinds["displaced"], files)] if kinds["displaced"] else []
        said += [_omission(own, files) for own in kinds["omitted"]]
        said += _miscounts(kinds["miscounted"], files)
    return said


def describe(
    model: JointModel, rates: Rates, rows: pd.DataFrame, years: Sequence[int]
) -> tuple[list[Notice], list[Notice]]:
    """The account, and the warnings."""
    unsettled = warning(
        "The recommended model did not fully converge, so its last digits are uncertain. "
        "Compare it with Fay-Herriot, or offer it fewer covariates."
    )
    return _scope(model, rates, rows, years) + _distortions(model, rows), [unsettled] * (
        not model.converged
    )
