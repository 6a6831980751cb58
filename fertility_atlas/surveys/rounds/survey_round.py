"""One round of a survey: its evidence, and what it says of each earlier year."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np
import pandas as pd

from estimators.direct import rates
from estimators.direct.cells import Cells
from estimators.indicators import HEADLINE_PAIR, INDICATORS, TFR
from estimators.joint.counts.survey_waves import Wave, panel
from estimators.notices import warning
from fertility_atlas.files.locations import base_name
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.catalogue import layout_of
from fertility_atlas.surveys.evidence import Evidence, Sample
from fertility_atlas.surveys.groups.characteristics import GroupRates
from fertility_atlas.surveys.layout import Holds

# A year with under this share of the next years' births lies beyond what the file recorded.
_BROKEN_OFF = 0.5


@dataclass(frozen=True, eq=False)
class PastEvidence:
    """A round over the years: the tables of `Evidence` for a joint model, and each year alone."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    in_year: Mapping[int, Callable[[], Evidence]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Round:
    """One survey, or one year of a table, with its evidence.

    `source` is its programme or else its layout. `year` is that of its last 12 months. With
    `tells_years_apart`, each year of its period has figures of its own.
    """

    file: str
    source: str
    year: int | None
    evidence: Evidence
    past: Callable[[], PastEvidence]
    tells_years_apart: bool = False
    is_counted: bool = False  # a table of births, with no sample design
    groups: GroupRates | None = None  # as saved; with the microdata, they are read when asked for

    @property
    def name(self) -> str:
        return f"{self.file} ({self.year})" if self.year else self.file

    def split(self, seed: int, share: float) -> tuple["Round", "Round"]:
        """Divide the round's clusters at random between two rounds."""
        sample = self.evidence.sample
        assert sample is not None
        first_copies = sample.cells.systematic_sample(seed, share)

        def part(clusters: Sample) -> Round:
            evidence = clusters.summarise(clusters.cells)
            evidence = replace(evidence, sample=clusters, period=self.evidence.period)
            return _with_past(replace(self, evidence=evidence))

        second_copies = sample.cells.copies - first_copies
        return part(sample.part(first_copies)), part(sample.part(second_copies))


def whole_period(last_year: int, span: float) -> tuple[int, ...]:
    """The calendar years that a period of `span` years stands for."""
    return tuple(range(last_year - max(round(span), 1) + 1, last_year + 1))


def _period(year: int | None, sample: Sample | None) -> tuple[int, ...]:
    if not year:
        return (0,)
    if sample and sample.yearly:
        return tuple(sorted(year - back for back in sample.years_back))
    return whole_period(year, sample.span if sample else 1)


def as_round(survey: Survey, evidence: Evidence, indicator: str) -> Round:
    """Date a survey's evidence, and prepare what a joint model needs of its earlier years."""
    file = base_name(survey.file)
    sample = evidence.sample
    year = survey.year
    if sample and sample.year and year and abs(year - sample.year) > 1:
        notice = warning(
            "{file}: its dates say {dated}, and the year was given as {year}, which was used. "
            "That is right only if the dates follow another calendar. Otherwise correct the year.",
            file=file,
            dated=str(sample.year),
            year=str(year),
        )
        evidence = replace(evidence, notices=(*evidence.notices, notice))
    elif sample and sample.year:
        year = sample.year
    layout = layout_of(survey)
    is_official = Holds.ERRORS not in layout.holds_for(survey)
    is_counted = Holds.COUNTS in layout.holds_for(survey) and not layout.microdata
    evidence = replace(evidence, period=_period(year, sample), is_official=is_official)
    without_past = Round(
        file=file,
        source=survey.programme or survey.layout or "",
        year=year,
        evidence=evidence,
        past=PastEvidence,
        tells_years_apart=bool(sample and sample.yearly),
        is_counted=is_counted,
    )
    if not INDICATORS[indicator].is_joint:
        return without_past
    if sample:
        return _with_past(without_past)
    if is_official:
        kind = "official"
    elif is_counted:
        kind = "counts"
    else:
        kind = "estimates"
    return _with_published_figures(without_past, evidence.measure or indicator, kind)


def _with_published_figures(table: Round, measure: str, kind: str) -> Round:
    """A round that has one figure an area, with those figures as its past."""
    evidence = table.evidence
    rows = (
        evidence.for_areas(evidence.areas.index)
        .dropna(subset="direct")
        .rename_axis("area")
        .reset_index()
    )
    rows = rows.assign(
        year=table.year or 0,
        survey=table.name,
        kind=kind,
        measure=measure,
        overall=evidence.overall,
    )
    series = rows[["area", "year", "direct", "women", "survey"]].assign(
        indicator=measure, se=rows["variance"] ** 0.5
    )
    return replace(table, past=partial(PastEvidence, {"published": rows, "direct_series": series}))


def _with_past(survey: Round) -> Round:
    return replace(survey, past=cache(partial(_read_past, survey)))


def _read_past(survey: Round) -> PastEvidence:
    sample = survey.evidence.sample
    year = survey.year or 0
    assert sample is not None
    wave = partial(Wave, survey.name, survey.source, sample.kind)
    if not (year and sample.yearly):
        waves = [wave(year, 0, sample.span, sample.cells)]
        in_year = {}
    else:
        recorded = _recorded_years(sample.yearly(), max(sample.years_back) + 1)
        waves = [wave(year - back, back, 1, cells) for back, cells in enumerate(recorded)]
        in_year = {
            year - back: cache(partial(_evidence_of_year, sample, back, year - back))
            for back in range(len(waves))
        }
    series = _direct_series(waves, sample.variance)
    return PastEvidence({"panel": panel(waves), "direct_series": series}, in_year)


def _evidence_of_year(sample: Sample, back: int, year: int) -> Evidence:
    assert sample.yearly is not None
    cells = sample.yearly()[back]
    return replace(sample.summarise(cells), period=(year,), sample=replace(sample, cells=cells))


def _recorded_years(yearly: list[Cells], reported_years: int) -> list[Cells]:
    """Each year's cells, back to where the births break off, as in a file of five years' births."""
    grouped = [rates.GroupedCells(cells, rates.rate_of(TFR.key)) for cells in yearly]
    births = [year.area_births.sum(axis=0) for year in grouped]
    exposure = [year.area_exposure.sum(axis=0) for year in grouped]
    recent_rates = rates.ratio(sum(births[:reported_years]), sum(exposure[:reported_years]))
    for back in range(reported_years, len(yearly)):
        if births[back].sum() <= _BROKEN_OFF * recent_rates @ exposure[back]:
            return yearly[:back]
    return yearly


def _direct_columns(wave: Wave, indicator: str, variance: str) -> dict[str, np.ndarray]:
    """A wave's direct estimates as columns, empty if it cannot see one of the indicator's ages."""
    grouped = rates.GroupedCells(wave.cells, rates.rate_of(indicator))
    estimates = rates.direct_rates(grouped, variance)
    direct = estimates["direct"].to_numpy()
    columns = {
        "area": estimates.index.to_numpy(object),
        "year": np.full(len(estimates), wave.year),
        "indicator": np.full(len(estimates), indicator, object),
        "direct": direct,
        "se": estimates["variance"].to_numpy() ** 0.5,
        "women": estimates["women"].to_numpy(),
    }
    has_estimate = ~np.isnan(direct) & grouped.area_exposure.any(axis=0).all()
    return {name: values[has_estimate] for name, values in columns.items()}


def _direct_series(waves: list[Wave], variance: str) -> pd.DataFrame:
    parts = [
        _direct_columns(wave, indicator, variance) for wave in waves for indicator in HEADLINE_PAIR
    ]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    series = pd.DataFrame(columns).astype({"area": str, "indicator": str})
    return series.assign(survey=waves[0].survey)
