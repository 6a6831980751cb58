"""Noticing rounds that are not new data: a file given twice, or the same clusters again."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from estimators.direct.rates import rate_of, ratio
from estimators.indicators import HEADLINE_PAIR
from estimators.joint.posterior.summaries import ages_of
from estimators.notices import Notice, warning
from fertility_atlas.surveys.rounds.survey_round import Round

_FEWEST_FIGURES = 3  # two tables may agree on fewer by chance
# In standard errors, in the median area. Independent samples give about 0.7 or more.
_SAME_WITHIN = 0.1
_FEWEST_CLUSTERS = 20
_LEAST_CORRELATION = 0.2
_LEAST_Z = 4.5


def _same_figures(first: Round, second: Round) -> bool:
    totals = [np.nansum(survey.evidence.areas.get("direct", 0)) for survey in (first, second)]
    if not np.isclose(*totals):  # which is quick, and settles nearly every pair
        return False
    first_areas, second_areas = (
        survey.evidence.for_areas(survey.evidence.areas.index.sort_values()).dropna(subset="direct")
        for survey in (first, second)
    )
    if not first_areas.index.equals(second_areas.index):
        return False
    is_beyond_chance = (
        first_areas["direct"].nunique() >= _FEWEST_FIGURES or first_areas["variance"].notna().any()
    )
    columns = ["direct", "variance"]
    return bool(is_beyond_chance) and np.allclose(
        first_areas[columns], second_areas[columns], rtol=1e-9, atol=0, equal_nan=True
    )


def _direct_rate(survey: Round, measure: str | None) -> pd.DataFrame | None:
    """`direct` and `variance` by area, of another indicator too if the round has ages."""
    evidence = survey.evidence
    if measure == evidence.measure:
        return evidence.for_areas(evidence.areas.index)
    ages = evidence.tables.get("ages", pd.DataFrame())
    if measure is None or measure not in HEADLINE_PAIR or "se" not in ages:
        return None
    rows = ages[ages["age"].isin(ages_of(measure))]
    factor = rate_of(measure).factor / 1000
    parts = {"direct": factor * rows["rate"], "variance": (factor * rows["se"]) ** 2}
    return pd.DataFrame(parts).groupby(rows["area"]).sum()


def _lacks_sample_sizes(survey: Round) -> bool:
    return bool(survey.evidence.for_areas(survey.evidence.areas.index)["size"].isna().all())


def _is_table_of(table: Round, survey: Round) -> bool:
    """Whether a table holds a survey's own estimates, as an office would round and publish them."""
    if table is survey or table.year != survey.year:
        return False
    if not _lacks_sample_sizes(table) or _lacks_sample_sizes(survey):
        return False
    rates = _direct_rate(survey, table.evidence.measure)
    if rates is None:
        return False
    gap = (rates["direct"] - table.evidence.areas["direct"]).abs()
    gap_in_errors = gap / rates["variance"] ** 0.5
    return bool(gap_in_errors.count() > _FEWEST_FIGURES and gap_in_errors.median() < _SAME_WITHIN)


def without_copies(
    rounds: Sequence[Round], references: Sequence[Round] = ()
) -> tuple[list[Round], list[Notice]]:
    """The rounds that are no copy of another, and a warning for each that is.

    Of rounds with the very same figures, one of `references` is kept, or else the first. A survey
    is kept before a table of its own estimates.
    """
    distinct: list[Round] = []
    notices = []
    for later in sorted(rounds, key=lambda survey: survey not in references):
        identical = (earlier for earlier in distinct if _same_figures(earlier, later))
        original = next(identical, None) or next(
            (survey for survey in rounds if _is_table_of(later, survey)), None
        )
        if original:
            notices.append(
                warning(
                    "{second} has the same figures as {first}, so it is the same data given twice, "
                    "and was left out. Remove one of them.",
                    first=original.name,
                    second=later.name,
                )
            )
        else:
            distinct.append(later)
    return [survey for survey in dict.fromkeys(rounds) if survey in distinct], notices


def _cluster_traits(survey: Round) -> pd.DataFrame | None:
    """Each cluster's share of its area's weight, its women's mean age and its births a woman."""
    sample = survey.evidence.sample
    if sample is None:
        return None
    cells = sample.cells
    if cells.cluster_keys is None:
        return None
    exposure = cells.exposure.sum(axis=1)
    traits = pd.DataFrame(
        {
            "size": ratio(exposure, cells.total(exposure)[cells.area]),
            "age": ratio(cells.exposure @ np.array(cells.ages), exposure),
            "births": ratio(cells.births.sum(axis=1), exposure),
        },
        pd.MultiIndex.from_arrays([cells.areas[cells.area], cells.cluster_keys[cells.cluster]]),
    )
    # Numbers that restart in each stratum are told apart by their order.
    return traits.set_index(traits.groupby(level=[0, 1]).cumcount(), append=True)


def _are_alike(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    """Whether the clusters with the same numbers in two rounds resemble each other.

    Clusters are often numbered anew in each round, so equal numbers alone prove nothing.
    """
    # Signs, so that a few large clusters cannot make a correlation.
    first_signs, second_signs = (
        np.sign((traits - traits.groupby(level=0).transform("mean")).round(9))
        for traits in first.align(second, "inner")
    )
    cluster_count = len(first_signs)
    if cluster_count < _FEWEST_CLUSTERS:
        return False
    agreement = first_signs.to_numpy() * second_signs.to_numpy()
    by_chance = first_signs.mean().to_numpy() * second_signs.mean().to_numpy()
    excess = agreement.mean(axis=0) - by_chance
    return bool((excess > max(_LEAST_CORRELATION, _LEAST_Z / np.sqrt(cluster_count))).any())


def shared_cluster_warnings(rounds: Sequence[Round]) -> list[Notice]:
    """Warn of rounds that seem to have visited the same clusters as the round before."""
    if len(rounds) < 2:
        return []
    in_order = sorted(rounds, key=lambda survey: survey.year or 0)
    clustered = []
    for survey in in_order:
        traits = _cluster_traits(survey)
        if traits is not None:
            clustered.append((survey.name, traits))
    names: dict[str, None] = {}
    for (first, earlier), (second, later) in pairwise(clustered):
        if _are_alike(earlier, later):
            names |= dict.fromkeys([first, second])
    notice = warning(
        "{rounds} seem to have visited the same clusters. The model takes rounds for independent "
        "samples, so its intervals are too narrow. If they hold the same women, keep one round.",
        rounds=list(names),
    )
    return [notice] if names else []
