"""Errors for changes that an area's own data does not hold: equations (26) and (27).

The model lends every area the others' trend. That is its best guess, but no finding: each error
here is as large as the change that it is about, so that such a change is never clear.
"""

import numpy as np

from estimators.joint import priors
from estimators.joint.posterior.distribution import CommonError, Posterior
from estimators.joint.terms.all_terms import national_terms


def _in_all_areas(loading: np.ndarray) -> CommonError:
    return CommonError(loading.reshape(len(loading), -1), np.zeros(len(loading), int))


def _rates_by_year(posterior: Posterior) -> tuple[np.ndarray, np.ndarray]:
    """The rates as areas × years × ages, and each year's position, held at the last with data."""
    rates = posterior.rates.reshape(len(posterior.rates), len(posterior.years), -1)
    return rates, np.minimum(np.arange(len(posterior.years)), len(posterior.grid.years) - 1)


def _nearest_observed(has_data: np.ndarray, year: np.ndarray) -> np.ndarray:
    """Areas × years: each year, held between the area's first and last with data.

    An area with none is taken as known in the latest of the years that cover most areas.
    """
    has_data = has_data.copy()
    last_year = has_data.shape[1] - 1
    best_covered_year = last_year - has_data.sum(axis=0)[::-1].argmax()
    has_data[~has_data.any(axis=1), best_covered_year] = True
    first, last = has_data.argmax(axis=1), last_year - has_data[:, ::-1].argmax(axis=1)
    return np.clip(year, first[:, None], last[:, None])


def change_beyond_data(posterior: Posterior) -> CommonError:
    """An error as large as the change before an area's first data and after its last (26).

    The youngest age group is an indicator by itself, so only its own counts are data for it.
    """
    grid = posterior.grid
    rates, year = _rates_by_year(posterior)
    nearest = np.repeat(
        _nearest_observed(grid.years_with_data_on(), year)[:, :, None], rates.shape[2], 2
    )
    nearest[:, :, 0] = _nearest_observed(grid.years_with_data_on(grid.ages[:1]), year)
    observed_rates = np.take_along_axis(rates, nearest, axis=1)
    return _in_all_areas((rates[:, year] - observed_rates) / rates)


def rise_in_one_survey(posterior: Posterior, recalled: range) -> CommonError:
    """An error as large as the shortfall of one survey's earlier years below its latest (26).

    Their births may have been omitted.

    The youngest age group is an indicator by itself, so it has the larger of its own shortfall
    and that of all ages.
    """
    rates, _ = _rates_by_year(posterior)
    trusted = np.isin(posterior.years, recalled[-priors.TRUSTED_YEARS :])

    def below_the_latest(values: np.ndarray) -> np.ndarray:
        recent = values[:, trusted]
        latest = np.maximum(recent.mean(axis=1), recent[:, -1])
        return (latest[:, None] / values - 1).clip(0)

    shortfall = np.repeat(below_the_latest(rates.sum(axis=2))[:, :, None], rates.shape[2], axis=2)
    shortfall[:, :, 0] = np.maximum(shortfall[:, :, 0], below_the_latest(rates[:, :, 0]))
    shortfall[:, trusted | ~np.isin(posterior.years, recalled)] = 0
    return _in_all_areas(shortfall)


def trend_continues(posterior: Posterior) -> CommonError:
    """An error for the part of the nation's trend that a projection damps away (27).

    That part may come true after all.
    """
    grid = posterior.grid
    ahead = len(posterior.years) - len(posterior.grid.years)
    undamped = national_terms(grid.lattice, grid.sources, grid.observations, ahead, damped=False)
    columns = undamped.to_cells() @ undamped.national_columns - posterior.loadings.national
    damped_change = (
        columns @ posterior.fitted.gaussian.coefficients[posterior.loadings.national_block]
    )
    return _in_all_areas(np.tile(priors.TREND_CONTINUES_SD * damped_change, (len(grid.births), 1)))
