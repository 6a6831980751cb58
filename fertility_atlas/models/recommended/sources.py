"""The sources that the model used, and warnings where they disagree."""

import numpy as np
import pandas as pd

from estimators.joint.posterior.source_errors import compare_with_reference
from estimators.joint.small_area_fit import JointFit
from estimators.notices import Notice, note, warning
from fertility_atlas.models.problem import FittedSource

_NOTABLE_SPREAD = 0.08  # of a survey's or official table's error between areas


def fitted_sources(
    fit: JointFit, rows: pd.DataFrame, rounds: pd.DataFrame | None
) -> list[FittedSource]:
    """The sources of `rows`, the reference first. There are none where one round was used."""
    if rounds is None:
        return []
    used = rounds[rounds["survey"].isin(rows["survey"].unique())]
    files = used.groupby("source")["file"].unique().map(list)
    reference, *others = fit.model.grid.sources
    return [
        FittedSource(reference, files[reference.name], comparison=None),
        *(
            FittedSource(
                source, files[source.name], compare_with_reference(fit.rates.posterior, source)
            )
            for source in others
        ),
    ]


def _disagreements(fitted: FittedSource, reference: FittedSource) -> list[Notice]:
    comparison = fitted.comparison
    if comparison is None:
        return []
    values = {"files": fitted.files, "reference": reference.files}
    if not comparison.shares_a_year:
        return [
            warning(
                "{files}: this source has no year in common with {reference}, so a gap between "
                "their levels cannot be told from a change over time, and changes between their "
                "years are uncertain. The estimates take the level of {reference}. If this is the "
                "better source, make it the reference; if both come from one programme, name that "
                "programme for each.",
                **values,
            )
        ]
    notices = []
    if comparison.is_clear:
        gap = np.expm1(comparison.size)
        least, most = sorted(np.abs(comparison.gap_interval))
        notices.append(
            warning(
                "For the same years, the level of {files} is {gap:.0%} {side} than that of "
                "{reference} (95% interval {least:.0%} to {most:.0%}). The estimates take the "
                "level of {reference}, and the gap is not counted as change. If the better "
                "source is {files}, make it the reference.",
                gap=abs(gap),
                side=note("higher") if gap > 0 else note("lower"),
                least=least,
                most=most,
                **values,
            )
        )
    if fitted.source.nature != "register" and comparison.area_sd > _NOTABLE_SPREAD:
        notices.append(
            warning(
                "Area by area, {files} and {reference} disagree by more than chance, typically by "
                "{spread:.0%}. Check that both use the same area codes.",
                spread=comparison.area_sd,
                **values,
            )
        )
    return notices


def source_warnings(fit: JointFit, sources: list[FittedSource]) -> list[Notice]:
    """Warnings of sources that disagree with the reference, or that miss infants."""
    notices = [notice for fitted in sources for notice in _disagreements(fitted, sources[0])]
    for fitted in sources:
        notices += [
            warning(
                "{files}: later rounds list more children born in the same years, so about "
                "{share:.0%} of infants and children under three seem to be missed. The model adds "
                "them, and its estimates lie above the direct ones.",
                files=fitted.files,
                share=-np.expm1(-missed.size),
            )
            for missed in fit.model.distortions.with_fault(fitted.source.name, "missed_infants")
        ]
    return notices
