"""One round of a survey: its evidence, and what it says of each earlier year."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial

import pandas as pd

from estimators.direct import rates
from estimators.direct.cells import Cells
from estimators.joint.observations import Wave, panel
from estimators.notices import warning
from fertility_atlas.files.locations import base_name
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.evidence import Evidence, Sample

SERIES = ("tfr", "afr")
JOINT_INDICATORS = ("tfr", "afr", "gfr")
# A year with under this share of the next years' births lies beyond what the file recorded.
_BROKEN_OFF = 0.5


@dataclass(frozen=True, eq=False)
class Past:
    """A round over the years: the tables of `Evidence` for a joint model, and each year alone."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    in_year: Mapping[int, Callable[[], Evidence]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Round:
    """`source` is its programme or else its layout. `year` is that of its last 12 months."""

    file: str
    source: str
    year: int | None
    evidence: Evidence
    past: Callable[[], Past]

    @property
    def name(self) -> str:
        return f"{self.file} ({self.year})" if self.year else self.file

    def split(self, seed: int, share: float) -> tuple["Round", "Round"]:
        """As two rounds, each with some of the clusters."""
        sample = self.evidence.sample
        assert sample is not None
        dealt = sample.cells.deal(seed, share)

        def part(own: Sample) -> Round:
            found = replace(own.summarise(own.cells), sample=own, period=self.evidence.period)
            return _with_past(replace(self, evidence=found))

        return part(sample.part(dealt)), part(sample.part(sample.cells.copies - dealt))


def as_round(survey: Survey, found: Evidence, indicator: str) -> Round:
    file, sample, year = base_name(survey.file), found.sample, survey.year
    if sample and sample.year and year and abs(year - sample.year) > 1:
        doubt = warning(
            "{file}: its dates say {dated}, and the year was given as {year}, which was used. "
            "That is right only if the dates follow another calendar.",
            file=file,
            dated=str(sample.year),
            year=str(year),
        )
        found = replace(found, notices=(*found.notices, doubt))
    elif sample and sample.year:
        year = sample.year
    back = sample.back if sample else (0,)
    found = replace(found, period=tuple(sorted(year - own for own in back)) if year else (0,))
    plain = Round(file, survey.programme or survey.layout or "", year, found, Past)
    if indicator not in JOINT_INDICATORS:
        return plain
    return _with_past(plain) if sample else _published(plain, indicator)


def _published(own: Round, indicator: str) -> Round:
    areas = own.evidence.on(own.evidence.areas.index).dropna(subset="direct")
    table = areas.rename_axis("area").reset_index()
    table = table.assign(
        year=own.year or 0, survey=own.name, source=own.source, overall=own.evidence.overall
    )
    series = table[["area", "year", "direct", "women", "survey"]].assign(
        indicator=indicator, se=table["variance"] ** 0.5
    )
    return replace(own, past=partial(Past, {"published": table, "direct_series": series}))


def _with_past(own: Round) -> Round:
    return replace(own, past=cache(partial(_past, own)))


def _past(own: Round) -> Past:
    sample, year = own.evidence.sample, own.year or 0
    assert sample is not None
    wave = partial(Wave, own.name, own.source, sample.kind)
    if not (year and sample.yearly):
        waves, in_year = [wave(year, 0, sample.span, sample.cells)], {}
    else:
        recorded = _recorded(sample.yearly(), max(sample.back) + 1)
        waves = [wave(year - back, back, 1, cells) for back, cells in enumerate(recorded)]
        in_year = {
            year - back: cache(partial(_one_year, sample, back, year - back))
            for back in range(len(waves))
        }
    series = [_direct(one, indicator, sample.variance) for one in waves for indicator in SERIES]
    return Past(
        {"panel": panel(waves), "direct_series": pd.concat(series, ignore_index=True)}, in_year
    )


def _one_year(sample: Sample, back: int, year: int) -> Evidence:
    assert sample.yearly is not None
    cells = sample.yearly()[back]
    return replace(sample.summarise(cells), period=(year,), sample=replace(sample, cells=cells))


def _recorded(yearly: list[Cells], least: int) -> list[Cells]:
    """Up to where the births break off, as in a file that lists only the last five years."""
    grouped = [rates.GroupedCells(cells, rates.RATES["tfr"]) for cells in yearly]
    births = [own.area_births.sum(axis=0) for own in grouped]
    exposure = [own.area_exposure.sum(axis=0) for own in grouped]
    recent = rates.ratio(sum(births[:least]), sum(exposure[:least]))
    for back in range(least, len(yearly)):
        if births[back].sum() <= _BROKEN_OFF * recent @ exposure[back]:
            return yearly[:back]
    return yearly


def _direct(wave: Wave, indicator: str, variance: str) -> pd.DataFrame:
    """Nothing for a year in which the survey cannot see one of the indicator's ages."""
    grouped = rates.GroupedCells(wave.cells, rates.RATES[indicator])
    found = rates.direct_rates(grouped, variance)
    table = pd.DataFrame(
        {
            "area": found.index,
            "year": wave.year,
            "indicator": indicator,
            "direct": found["direct"].to_numpy(),
            "se": found["variance"].to_numpy() ** 0.5,
            "women": found["women"].to_numpy(),
            "survey": wave.survey,
        }
    )
    return table[table["direct"].notna() & grouped.area_exposure.any(axis=0).all()]
