"""What the model takes from each source, and what it found wrong with it."""

import numpy as np

from estimators.joint.counts.sources import DataSource
from estimators.joint.small_area_fit import JointFit
from estimators.joint.terms.distortions import Distortion, Distortions
from estimators.notices import Notice, note
from fertility_atlas.models.problem import FittedSource
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries.sources import model_sources

_UNSEEN_OMISSION = 0.75  # of its prior error is left where the data cannot tell


def _trusted_for(source: DataSource) -> Notice:
    if source.sets_level and source.nature == "official":
        return note("Sets the level. Each figure may be a few percent off, and it has no ages.")
    if source.sets_level and source.nature == "register":
        return note("Sets the level, so it is taken as complete.")
    if source.sets_level:
        return note("Sets the level, and tells areas apart as far as its sample allows.")
    if source.nature == "official":
        return note("Tells areas apart, in its years. Its level is not used, and it has no ages.")
    if source.nature == "register" and source.has_ages:
        return note(
            "Gives the pattern over ages and years. It may miss births, so its level is not used."
        )
    if source.nature == "register":
        return note(
            "Gives the pattern over areas and years. It may miss births, so its level is not used."
        )
    if source.sets_age_pattern:
        return note("Gives the ages and the trend, and tells areas apart. Its level is not used.")
    return note("Adds to the trend, and tells areas apart. Its level is not used.")


def trusted_for(result: AnalysisResult) -> list[Notice]:
    """What each source is trusted for, in the order of `source_table`."""
    return [_trusted_for(source) for source in model_sources(result)]


def _displacement_note(distortions: list[Distortion], files: list[str]) -> Notice:
    clear = [
        distortion for distortion in distortions if distortion.size > 0 and distortion.is_clear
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
    if omission.size > 0 and omission.is_clear:
        return note(
            "{files}: births seem to be omitted, about {share:.1%} more for each year further "
            "back. The model allows for that.",
            files=files,
            share=omission.size,
        )
    if omission.se > _UNSEEN_OMISSION * omission.prior_sd:
        return note(
            "{files}: if the survey omitted older births, that would look like a rise in "
            "fertility, and only another survey of the same years could tell the two apart. The "
            "intervals of earlier years and of changes allow for that.",
            files=files,
        )
    return note("{files}: there is no clear sign that older births were omitted.", files=files)


def _distortion_notes(distortions: Distortions, source: str, files: list[str]) -> list[Notice]:
    account = [
        _omission_note(omission, files) for omission in distortions.with_fault(source, "omitted")
    ]
    if displaced := distortions.with_fault(source, "displaced"):
        account.insert(0, _displacement_note(displaced, files))
    miscounts = distortions.with_fault(source, "miscounted")
    ages = [miscount.years_before for miscount in miscounts if miscount.is_clear]
    if ages:
        account.append(
            note(
                "{files}: there are too many or too few children aged {ages}, compared with the "
                "neighbouring ages. The model evens that out.",
                files=files,
                ages=ages,
            )
        )
    return account


def _agreement(fitted: FittedSource, reference: FittedSource) -> list[Notice]:
    """A sentence, if a source has the reference's level. The fit warns of one that has not."""
    comparison = fitted.comparison
    if comparison is None or not comparison.shares_a_year or comparison.is_clear:
        return []
    lower, upper = comparison.gap_interval
    return [
        note(
            "For the same years, the level of {files} agrees with that of {reference}, within "
            "chance ({lower:+.0%} to {upper:+.0%}).",
            files=fitted.files,
            reference=reference.files,
            lower=lower,
            upper=upper,
        )
    ]


def levels_and_distortions(fit: JointFit, sources: list[FittedSource]) -> list[Notice]:
    """Which source sets the level, which agree with it, and what is distorted in each."""
    account = []
    if len(sources) > 1:
        account.append(
            note(
                "Where the sources differ in level, the estimates follow {files}.",
                files=sources[0].files,
            )
        )
    for fitted in sources:
        account += _agreement(fitted, sources[0])
    for fitted in sources:
        account += _distortion_notes(fit.model.distortions, fitted.source.name, fitted.files)
    return account
