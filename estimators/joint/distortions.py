"""How a survey's counts depart from the true rates, in the same way in every area.

Birth histories move births out of the years that bring further questions, and omit older ones.
Rosters miscount children of some ages. Both err by age, the more the further back they go.
Sources differ in level. Each is told from a true change
by the nation's rates being smooth over the years, and by any other survey of the same years.
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd

from estimators.direct.cells import sum_by
from estimators.direct.rates import ratio
from estimators.joint.terms import national_terms

_WAVE = ["survey", "source", "kind", "year", "years_before", "age"]
# Typical sizes, in log rates. Further questions mostly cover five or six years, in some two.
_DISPLACED = {2: 0.02, 5: 0.1, 6: 0.05}
_OMITTED_EACH_YEAR, _MISCOUNTED, _LEVEL, _TILT = 0.01, 0.08, 0.2, 0.1
# Wrong ages of mothers move births between age groups, most at the ends of the curve.
_MISAGED_EACH_YEAR = {"history": 0.005, "roster": 0.015}
_TRUSTED_YEARS = 3  # before the interview: on the whole, these set a survey's level

Source = tuple[str, str]  # a programme, and its kind of wave
What = Literal["displaced", "omitted", "miscounted", "misaged", "level", "tilt"]


@dataclass(frozen=True)
class Distortion:
    """`size` is a log ratio. `years_before` says where, if it concerns one year."""

    what: What
    source: Source
    years_before: int
    typical: float
    size: float
    se: float


@dataclass(frozen=True, eq=False)
class Distortions:
    """`factor` multiplies each row's true rate. `shifts` is the doubt about it, by cell."""

    factor: np.ndarray
    shifts: np.ndarray
    found: list[Distortion]
    reference: Source  # whose level the estimates take

    def of(self, source: Source) -> dict[What, list[Distortion]]:
        own = [found for found in self.found if found.source == source]
        return {what: [found for found in own if found.what == what] for what in get_args(What)}


def _suspects(
    waves: pd.DataFrame, reference: Source
) -> list[tuple[What, Source, int, float, np.ndarray]]:
    """Each possible distortion, its typical size, and its column over the waves' age groups."""
    found: list[tuple[What, Source, int, float, np.ndarray]] = []
    back, ages = waves["years_before"].to_numpy(), waves["age"].to_numpy()
    beyond = (back - _TRUSTED_YEARS + 1).clip(0)
    for source in waves.groupby(["source", "kind"]).groups:
        programme, kind = source
        own = ((waves["source"] == programme) & (waves["kind"] == kind)).to_numpy(float)
        present = np.unique(back[own > 0])
        if source != reference:
            found.append(("level", source, 0, _LEVEL, own))
            found.append(("tilt", source, 0, _TILT, own * (ages - 25) / 15))
        if kind == "history":
            for year in (year for year in _DISPLACED if year - 1 in present):
                moved = 1.0 * (back == year) - (back == year - 1)
                found.append(("displaced", source, year, _DISPLACED[year], own * moved))
        if kind == "roster" and len(present) > 1:
            recent = back < _TRUSTED_YEARS
            for year in present:
                heaped = (back == year) - recent * (year < _TRUSTED_YEARS) / np.sum(
                    present < _TRUSTED_YEARS
                )
                found.append(("miscounted", source, int(year), _MISCOUNTED, own * heaped))
        if kind in _MISAGED_EACH_YEAR and present.max() >= _TRUSTED_YEARS:
            found.append(("omitted", source, 0, _OMITTED_EACH_YEAR, -own * beyond))
            for age in np.unique(ages):
                drift = own * beyond * (ages == age)
                size = _MISAGED_EACH_YEAR[kind] * (1 if 20 <= age < 40 else 3)
                found.append(("misaged", source, 0, size, drift))
                for year in present[present >= _TRUSTED_YEARS]:
                    found.append(("misaged", source, int(year), size, drift * (back == year)))
    return found


def _expected(counts: pd.DataFrame, wave: np.ndarray, size: int) -> np.ndarray:
    """Each wave's exposure, weighted by how fertile the areas are that it happened to reach."""
    area, areas = pd.factorize(counts["area"])
    births, exposure = counts["births"].to_numpy(), counts["exposure"].to_numpy()
    level = np.ones(len(areas))
    for _ in range(30):
        rate = ratio(np.bincount(wave, births), np.bincount(wave, exposure * level[area]))
        level = (np.bincount(area, births) + 20) / (np.bincount(area, exposure * rate[wave]) + 20)
    return sum_by(wave, exposure * level[area], size)


def find_distortions(counts: pd.DataFrame) -> Distortions:
    """By a Poisson regression on the nation's effective counts in each wave and age group."""
    grouped = counts.groupby(_WAVE)
    waves, wave = grouped["births"].sum().reset_index(), grouped.ngroup().to_numpy()
    years = np.arange(waves["year"].min(), waves["year"].max() + 1)
    age, ages = pd.factorize(waves["age"], sort=True)
    cell = (waves["year"].to_numpy() - years[0]) * len(ages) + age
    cells = len(years) * len(ages)
    recent = waves[
        waves["years_before"] == waves.groupby("survey")["years_before"].transform("min")
    ]
    reference = recent.groupby(["source", "kind"])["births"].sum().idxmax()
    if not (suspects := _suspects(waves, reference)):
        return Distortions(np.ones(len(counts)), np.zeros((cells, 0)), [], reference)

    terms = national_terms(tuple(ages), years, years[-1])
    smooth = terms.fixed + np.array(list(terms.sizes.values())) ** 2 @ terms.learnt
    columns = np.column_stack([column for *_, column in suspects])
    x = np.hstack([columns, terms.surface[cell]])
    prior = np.append([size**2 for *_, size, _ in suspects], smooth)
    births, expected = waves["births"].to_numpy(), _expected(counts, wave, len(waves))
    expected = expected * ((np.bincount(age, births) + 0.5) / np.bincount(age, expected))[age]
    found = np.zeros(len(prior))
    for _ in range(30):
        mean = expected * np.exp(x @ found)
        information = x.T * mean @ x + np.diag(1 / prior)
        step = np.linalg.solve(information, x.T @ (births - mean) - found / prior)
        found += step / max(1, np.abs(x @ step).max())
        if np.abs(step).max() < 1e-8:
            break
    sizes = found[: len(suspects)]
    covariance = np.linalg.inv(information)[: len(suspects), : len(suspects)]
    carried = -np.linalg.solve(
        information[len(suspects) :, len(suspects) :], information[len(suspects) :, : len(suspects)]
    )
    return Distortions(
        np.exp(columns @ sizes)[wave],
        terms.surface @ carried @ np.linalg.cholesky(covariance),
        [
            Distortion(*suspect[:4], float(size), float(se))
            for suspect, size, se in zip(suspects, sizes, np.sqrt(np.diag(covariance)), strict=True)
        ],
        reference,
    )
