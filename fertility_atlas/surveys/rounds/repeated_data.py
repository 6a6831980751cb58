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
_SAME_WITHIN = (
    0.1  # standard errors, in the median area; independent samples give about 0.7 or more
)
_FEWEST_CLUSTERS = 20
_LEAST_CORRELATION, _LEAST_Z = 0.2, 4.5


def _same_figures(first: Round, second: Round) -> bool:
    totals = [np.nansum(each.evidence.areas.get("direct", 0)) for each in (first, second)]
    if not np.isclose(*totals):  # which is quick, and settles nearly every pair
        return False
    one, other = (
        each.evidence.for_areas(each.evidence.areas.index.sort_values()).dropna(subset="direct")
        for each in (first, second)
    )
    if not one.index.equals(other.index):
        return False
    telling = one["direct"].nunique() >= _FEWEST_FIGURES or one["variance"].notna().any()
    columns = ["direct", "variance"]
    return bool(telling) and np.allclose(one[columns], other[columns], 1e-9, 0, equal_nan=True)


def _direct_rate(survey: Round, measure: str | None) -> pd.DataFrame | None:
    """`direct` and `variance` by area, of another indicator too if the round has ages."""
    found = survey.evidence
    if measure == found.measure:
        return found.for_areas(found.areas.index)
    ages = found.tables.get("ages", pd.DataFrame())
    if measure is None or measure not in HEADLINE_PAIR or "se" not in ages:
        return None
    rows, factor = ages[ages["age"].isin(ages_of(measure))], rate_of(measure).factor / 1000
    parts = {"direct": factor * rows["rate"], "variance": (factor * rows["se"]) ** 2}
    return pd.DataFrame(parts).groupby(rows["area"]).sum()


def _is_table_of(table: Round, survey: Round) -> bool:
    """Whether a table holds a survey's own estimates, as an office would round and publish them."""
    if table is survey or table.year != survey.year:
        return False
    is_table, other_is_table = (
        each.evidence.for_areas(each.evidence.areas.index)["size"].isna().all()
        for each in (table, survey)
    )
    if not is_table or other_is_table:
        return False
    if (rates := _direct_rate(survey, table.evidence.measure)) is None:
        return False
    gap = (rates["direct"] - table.evidence.areas["direct"]).abs() / rates["variance"] ** 0.5
    return bool(gap.count() > _FEWEST_FIGURES and gap.median() < _SAME_WITHIN)


def without_copies(
    rounds: Sequence[Round], references: Sequence[Round] = ()
) -> tuple[list[Round], list[Notice]]:
    """Of rounds with the very same figures, one of `references` is kept, or else the first.

    A survey is kept before a table of its own estimates.
    """
    kept, notices = list[Round](), []
    for later in sorted(rounds, key=lambda survey: survey not in references):
        same = (earlier for earlier in kept if _same_figures(earlier, later))
        original = next(same, None) or next(
            (each for each in rounds if _is_table_of(later, each)), None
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
            kept.append(later)
    return [survey for survey in dict.fromkeys(rounds) if survey in kept], notices


def _cluster_traits(survey: Round) -> pd.DataFrame | None:
    """By area and cluster: its weight, its women's mean age and its births a woman."""
    sample = survey.evidence.sample
    if sample is None or (cells := sample.cells).cluster_keys is None:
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
    """Clusters are often numbered anew in each round, so equal numbers alone prove nothing."""
    one, other = (
        traits - traits.groupby(level=0).transform("mean")
        for traits in first.align(second, "inner")
    )
    if len(one) < _FEWEST_CLUSTERS:
        return False
    # Signs, so that a few large clusters cannot make a correlation.
    agree = np.sign(one.round(9).to_numpy()) * np.sign(other.round(9).to_numpy())
    expected = np.sign(one.round(9)).mean().to_numpy() * np.sign(other.round(9)).mean().to_numpy()
    excess = agree.mean(axis=0) - expected
    return bool((excess > max(_LEAST_CORRELATION, _LEAST_Z / np.sqrt(len(one)))).any())


def shared_clusters(rounds: Sequence[Round]) -> list[Notice]:
    """Each round is compared with the one before it."""
    if len(rounds) < 2:
        return []
    in_order = sorted(rounds, key=lambda survey: survey.year or 0)
    clustered = [
        (survey.name, traits)
        for survey in in_order
        if (traits := _cluster_traits(survey)) is not None
    ]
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
