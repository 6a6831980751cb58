"""What was read from a survey, in a sentence or two."""

import pandas as pd

from estimators.indicators import ALL_BIRTHS, INDICATORS
from estimators.notices import Notice, note
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.recognition.programmes.catalogue import PROGRAMMES
from fertility_atlas.surveys.rounds.survey_round import Round

_AGE_GROUPS = 7  # of five years each, from 15 to 49
_RATE_SUM_PER_CHILD = 200  # five-year rates per 1,000 that add up to this give a TFR of 1


def age_curve(evidence: Evidence) -> pd.Series:
    """Rates per 1,000 at ages 15-49 in all areas together; empty without counts by age."""
    ages = evidence.tables.get("ages", pd.DataFrame())
    if "births" not in ages:
        return pd.Series(dtype=float)
    sums = ages[ages["age"] >= 15].groupby("age")[["births", "exposure"]].sum()
    return 1000 * sums["births"] / sums["exposure"]


def _count_areas_with_figures(evidence: Evidence) -> int:
    """The areas with a direct figure, or else those with rates by age that a curve can extend."""
    count = int(evidence.for_areas(evidence.areas.index)["direct"].count())
    if count or "ages" not in evidence.tables:
        return count
    return evidence.tables["ages"].dropna(subset="rate")["area"].nunique()


def size_sentence(survey_round: Round, level: str, simulated: bool) -> Notice:
    """A round's name and size, such as "SUSENAS 2020: 6,717 women aged 15-49 in 11 districts"."""
    count = _count_areas_with_figures(survey_round.evidence)
    areas = {
        "district": note("{count:district|districts}", count=count),
        "province": note("{count:province|provinces}", count=count),
    }.get(level, note("{count:area|areas}", count=count))
    programme = PROGRAMMES[survey_round.source].label if survey_round.source in PROGRAMMES else ""
    title = f"{programme} {survey_round.year or ''}".strip() or survey_round.file
    name = note("Simulated {name}", name=title) if simulated and programme else title
    if survey_round.evidence.women:
        return note(
            "{name}: {women:woman|women} aged 15-49 in {areas}.",
            name=name,
            women=survey_round.evidence.women,
            areas=areas,
        )
    if survey_round.evidence.is_official:
        return note("{name}: official figures for {areas}.", name=name, areas=areas)
    return note("{name}: figures for {areas}.", name=name, areas=areas)


def level_sentence(evidence: Evidence, indicator: str) -> Notice | None:
    """The overall TFR and AFR where the ages give both, and else the indicator's own figure."""
    curve = age_curve(evidence)
    if len(curve) == _AGE_GROUPS and not INDICATORS[indicator].is_marital:
        return note(
            "Overall, the TFR is {tfr:.2f} children per woman, and the AFR {afr:.1f} births per "
            "1,000 women aged 15-19.",
            tfr=curve.sum() / _RATE_SUM_PER_CHILD,
            afr=curve[15],
        )
    if evidence.measure == ALL_BIRTHS.key:
        births = note(
            "Overall, there are {value:.3g} births per 1,000 women aged 15-49.",
            value=evidence.overall,
        )
        return births if evidence.overall > 0 else None
    rate = INDICATORS[evidence.measure or indicator]
    values = {"indicator": Notice(rate.short), "value": evidence.overall, "unit": Notice(rate.unit)}
    if not evidence.overall > 0 or INDICATORS[indicator].is_relative:
        return None
    if "totals" in evidence.tables:
        return note("Overall, the {indicator} is {value:.3g} {unit}.", **values)
    return note("On average over the areas, the {indicator} is {value:.3g} {unit}.", **values)
