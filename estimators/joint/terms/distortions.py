"""How a survey's counts depart from the true rates, in the same way in every area: (16).

Birth histories move births out of the years that bring further questions, and omit older ones.
Rosters miscount children of some ages. Both err by age, the more the further back they go, and see
only the younger part of their oldest age group. Each is told from a true change by the nation's
rates being smooth over the years, and by any other survey of the same years.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from estimators.direct.rates import ratio
from estimators.joint import priors
from estimators.joint.counts.grid import OBSERVATION, Lattice
from estimators.joint.counts.sources import DataSource
from estimators.joint.priors import TRUSTED_YEARS
from estimators.joint.terms.all_terms import national_terms
from estimators.small_area.fit import Z_95

Fault = Literal["displaced", "omitted", "miscounted", "missed_infants", "misaged", "partly_seen"]
_WAVE = ["survey", "kind", "years_before", *OBSERVATION]
_SHRINKING_BIRTHS = 20  # draw an area's level towards the nation's
_MOST_STEPS = 30
_FALLS_WHEN_CUT = 0.75  # the oldest group's exposure two years back is 0.56 of the latest if cut
_INFANTS_MISSED_FROM_Z = 1.645  # one-sided, at 5%


@dataclass(frozen=True, eq=False)
class Distortion:
    """One error of (16): the log counts of the waves are off by `size` × `column`."""

    fault: Fault
    source: str
    prior_sd: float
    column: np.ndarray
    years_before: int = 0  # if it concerns one year
    size: float = 0.0
    se: float = 0.0

    @property
    def is_clear(self) -> bool:
        """Whether its 95% interval leaves out zero."""
        return abs(self.size) > Z_95 * self.se


@dataclass(frozen=True, eq=False)
class Distortions:
    """The estimated distortions. `factor` is d of (2), which multiplies each row's true rate.

    `loadings` (cells × k) is how the error of their estimates moves the nation's log rates.
    """

    factor: np.ndarray
    loadings: np.ndarray
    estimated: list[Distortion]

    def with_fault(self, source: str, fault: Fault) -> list[Distortion]:
        return [
            distortion
            for distortion in self.estimated
            if (distortion.source, distortion.fault) == (source, fault)
        ]


def _unseen_shares(waves: pd.DataFrame) -> np.ndarray:
    """The share of each wave's age group that was too old to be interviewed.

    A survey of women under 50 sees those aged 45-49 in the k-th year before only up to 50 − k.
    """
    unseen = np.zeros(len(waves))
    for _survey, rows in waves[waves["kind"].isin(priors.MISAGED_SD)].groupby("survey"):
        oldest = rows["age"].max()
        exposure = rows[rows["age"] == oldest].set_index("years_before")["exposure"]
        if exposure.index.max() < rows["years_before"].max():
            age_limit = oldest + exposure.index.max() + 1
        elif {0, 2} <= set(exposure.index) and exposure[2] < _FALLS_WHEN_CUT * exposure[0]:
            age_limit = oldest + 5
        else:
            continue
        oldest_seen = age_limit - rows["years_before"] - 0.5
        unseen[rows.index] = ((rows["age"] + 5 - oldest_seen) / 5).clip(0, 1)
    return unseen


def _displacements(
    source: str, years_before: np.ndarray, in_source: np.ndarray
) -> list[Distortion]:
    """Births dated a year too early, out of the years that bring further questions."""
    distortions = []
    for year, sd in priors.DISPLACED_SD.items():
        if year - 1 in years_before[in_source]:
            displacement = (years_before == year).astype(float) - (years_before == year - 1)
            distortions.append(
                Distortion("displaced", source, sd, np.where(in_source, displacement, 0), year)
            )
    return distortions


def _miscounts(source: str, waves: pd.DataFrame, in_source: np.ndarray) -> list[Distortion]:
    """A roster's miscounts of the children of each age, and its missed infants.

    Those of the youngest ages add up to nothing, unless a later roster counts them again.
    """
    years_before = waves["years_before"].to_numpy()
    child_ages = np.unique(years_before[in_source])
    is_young = in_source & (years_before < TRUSTED_YEARS)
    if len(child_ages) < 2:
        return []
    distortions = []
    for age in child_ages:
        column = (in_source & (years_before == age)).astype(float)
        if age < TRUSTED_YEARS:
            column -= is_young / np.sum(child_ages < TRUSTED_YEARS)
        distortions.append(Distortion("miscounted", source, priors.MISCOUNTED_SD, column, int(age)))
    if waves["year"][is_young].isin(waves["year"][in_source & ~is_young]).any():
        column = -is_young.astype(float)
        distortions.append(Distortion("missed_infants", source, priors.MISSED_INFANTS_SD, column))
    return distortions


def _drifts(source: str, kind: str, waves: pd.DataFrame, in_source: np.ndarray) -> list[Distortion]:
    """Errors that grow with each year beyond the trusted ones."""
    years_before, ages = waves["years_before"].to_numpy(), waves["age"].to_numpy()
    years_beyond = np.where(in_source, (years_before - TRUSTED_YEARS + 1).clip(0), 0.0)  # k⁺
    if not years_beyond.any():
        return []
    distortions = [Distortion("omitted", source, priors.OMITTED_SD, -years_beyond)]
    for age in np.unique(ages[in_source]):
        sd = priors.MISAGED_SD[kind] * (1 if 20 <= age < 40 else priors.MISAGED_AT_THE_ENDS)
        drift = np.where(ages == age, years_beyond, 0)
        distortions.append(Distortion("misaged", source, sd, drift))
        for year in np.unique(years_before[years_beyond > 0]):
            in_year = np.where(years_before == year, drift, 0)
            distortions.append(Distortion("misaged", source, sd, in_year, int(year)))
    return distortions


def _candidate_distortions(waves: pd.DataFrame) -> list[Distortion]:
    """Every distortion that the kinds of these waves may have, not yet estimated."""
    candidates = []
    unseen = _unseen_shares(waves)
    ages = waves["age"].to_numpy()
    for source, kind in waves.groupby(["source", "kind"]).groups:
        in_source = ((waves["source"] == source) & (waves["kind"] == kind)).to_numpy()
        if kind == "history":
            candidates += _displacements(source, waves["years_before"].to_numpy(), in_source)
        if kind == "roster":
            candidates += _miscounts(source, waves, in_source)
        if kind in priors.MISAGED_SD:
            candidates += _drifts(source, kind, waves, in_source)
        for age in np.unique(ages[in_source & (unseen > 0)]):
            column = np.where(in_source & (ages == age), unseen, 0)
            candidates.append(Distortion("partly_seen", source, priors.PARTLY_SEEN_SD, column))
    return candidates


def _standardised_exposure(counts: pd.DataFrame, wave: np.ndarray) -> np.ndarray:
    """Each wave's exposure, weighted by how fertile the areas are that it happened to reach."""
    area = counts.groupby(["source", "area"]).ngroup().to_numpy()
    births, exposure = counts["births"].to_numpy(), counts["exposure"].to_numpy()
    level = np.ones(area.max() + 1)
    for _ in range(_MOST_STEPS):
        rate = ratio(np.bincount(wave, births), np.bincount(wave, exposure * level[area]))
        expected = np.bincount(area, exposure * rate[wave])
        level = (np.bincount(area, births) + _SHRINKING_BIRTHS) / (expected + _SHRINKING_BIRTHS)
    return np.bincount(wave, exposure * level[area])


def _poisson_mode(
    births: np.ndarray, expected: np.ndarray, predictors: np.ndarray, prior_variances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The posterior mode of a Poisson regression's coefficients, and the information there."""
    coefficients = np.zeros(len(prior_variances))
    for _ in range(_MOST_STEPS):
        mean = expected * np.exp(predictors @ coefficients)
        information = predictors.T * mean @ predictors + np.diag(1 / prior_variances)
        score = predictors.T @ (births - mean) - coefficients / prior_variances
        step = np.linalg.solve(information, score)
        coefficients += step / max(1, np.abs(predictors @ step).max())
        if np.abs(step).max() < 1e-8:
            break
    return coefficients, information


def find_distortions(
    counts: pd.DataFrame, lattice: Lattice, sources: list[DataSource]
) -> Distortions:
    """Estimate (16), by a Poisson regression of the nation's counts by wave and age group."""
    grouped = counts.groupby(_WAVE)
    waves = grouped[["births", "exposure"]].sum().reset_index()
    wave = grouped.ngroup().to_numpy()
    candidates = _candidate_distortions(waves)
    if not candidates:
        cell_count = len(lattice.years) * len(lattice.baseline)
        return Distortions(np.ones(len(counts)), np.zeros((cell_count, 0)), [])
    terms = national_terms(lattice, sources, waves)
    smooth = terms.to_observations(lattice.shares(waves)) @ terms.national_columns
    smooth_variances = terms.fixed_variances + terms.typical_variances @ terms.variance_multiples
    baseline = lattice.age_weights(waves).mean(axis=0) @ lattice.baseline
    expected = baseline * _standardised_exposure(counts, wave)

    def regress(candidates: list[Distortion]) -> Distortions:
        columns = np.column_stack([distortion.column for distortion in candidates])
        count = len(candidates)
        variances = np.append(
            [distortion.prior_sd**2 for distortion in candidates], smooth_variances
        )
        mode, information = _poisson_mode(
            waves["births"].to_numpy(), expected, np.hstack([columns, smooth]), variances
        )
        covariance = np.linalg.inv(information)[:count, :count]
        national_response = -np.linalg.solve(
            information[count:, count:], information[count:, :count]
        )
        return Distortions(
            np.exp(columns @ mode[:count])[wave],
            terms.to_cells()
            @ terms.national_columns
            @ national_response
            @ np.linalg.cholesky(covariance),
            [
                replace(distortion, size=float(mode[k]), se=float(np.sqrt(covariance[k, k])))
                for k, distortion in enumerate(candidates)
            ],
        )

    # Missed infants would change the level, so the data must show them.
    first_fit = regress(candidates)
    supported = [
        distortion
        for distortion in first_fit.estimated
        if distortion.fault != "missed_infants"
        or distortion.size > _INFANTS_MISSED_FROM_Z * distortion.se
    ]
    return first_fit if len(supported) == len(candidates) else regress(supported)
