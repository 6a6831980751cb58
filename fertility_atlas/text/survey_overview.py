"""What was read from a survey, in a sentence or two."""

import pandas as pd

from estimators.indicators import ALL_BIRTHS, INDICATORS
from estimators.notices import Notice, note
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.recognition.programmes.catalogue import PROGRAMMES
from fertility_atlas.surveys.rounds.survey_round import Round


def age_curve(found: Evidence) -> pd.Series:
    """Rates per 1,000 at ages 15-49 in all areas together; empty without counts by age."""
    ages = found.tables.get("ages", pd.DataFrame())
    if "births" not in ages:
        return pd.Series(dtype=float)
    sums = ages[ages["age"] >= 15].groupby("age")[["births", "exposure"]].sum()
    return 1000 * sums["births"] / sums["exposure"]


def size_of(own: Round, level: str, simulated: bool) -> Notice:
    """Such as "SUSENAS 2020: 6,717 women aged 15-49 in 11 districts"."""
    count = int(own.evidence.for_areas(own.evidence.areas.index)["direct"].count())
    areas = {
        "district": note("{count:district|districts}", count=count),
        "province": note("{count:province|provinces}", count=count),
    }.get(level, note("{count:area|areas}", count=count))
    source = PROGRAMMES[own.source].label if own.source in PROGRAMMES else ""
    title = " ".join(filter(None, [source, str(own.year or "")])) or own.file
    name = note("Simulated {name}", name=title) if simulated and source else title
    if own.evidence.women:
        return note(
            "{name}: {women} women aged 15-49 in {areas}.",
            name=name,
            women=own.evidence.women,
            areas=areas,
        )
    if own.evidence.is_official:
        return note("{name}: official figures for {areas}.", name=name, areas=areas)
    return note("{name}: figures for {areas}.", name=name, areas=areas)


def level_of(found: Evidence, indicator: str) -> Notice | None:
    """The overall TFR and AFR where the ages give both, and else the indicator's own figure."""
    curve = age_curve(found)
    if len(curve) == 7 and not INDICATORS[indicator].is_marital:
        return note(
            "Overall, the TFR is {tfr:.2f} children per woman, and the AFR {afr:.1f} births per "
            "1,000 women aged 15-19.",
            tfr=curve.sum() / 200,
            afr=curve[15],
        )
    if found.measure == ALL_BIRTHS.key:
        births = note(
            "Overall, there are {value:.3g} births per 1,000 women aged 15-49.", value=found.overall
        )
        return births if found.overall > 0 else None
    rate = INDICATORS[found.measure or indicator]
    values = {"indicator": Notice(rate.short), "value": found.overall, "unit": Notice(rate.unit)}
    if not found.overall > 0 or INDICATORS[indicator].is_relative:
        return None
    if "totals" in found.tables:
        return note("Overall, the {indicator} is {value:.3g} {unit}.", **values)
    return note("On average over the areas, the {indicator} is {value:.3g} {unit}.", **values)
