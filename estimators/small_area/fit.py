"""What every small area model returns."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from scipy import linalg, special

from estimators.notices import Notice
from estimators.small_area.design import Design
from estimators.small_area.mixture import Mixture

Family = Literal["normal", "gamma", "lognormal"]
Z_95 = float(special.ndtri(0.975))
_RATES = ("estimate", "se", "synthetic", "from_covariates", "from_others")


@dataclass(frozen=True, eq=False)
class Regression:
    """The fixed part of a model: all that covariate selection needs."""

    design: Design
    beta: np.ndarray
    covariance: np.ndarray
    aic: float | None
    log_link: bool = False

    def wald(self, term: str) -> float:
        """βᵀ Cov(β)⁻¹ β over a term's coefficients."""
        return quadratic_form(self.beta, self.covariance, self.design.columns(term))

    def p_value(self, term: str) -> float:
        """Wald test that all of a term's coefficients are zero."""
        return float(special.chdtrc(len(self.design.columns(term)), self.wald(term)))

    def table(self) -> pd.DataFrame:
        """The coefficients with their errors, 95% intervals and p-values."""
        se = np.sqrt(np.diag(self.covariance))
        z = np.divide(self.beta, se, out=np.zeros(len(se)), where=se > 0)
        columns = {
            "estimate": self.beta,
            "se": se,
            "lower": self.beta - Z_95 * se,
            "upper": self.beta + Z_95 * se,
            "p_value": 2 * special.ndtr(-np.abs(z)),
        }
        return pd.DataFrame(columns, index=list(self.design.names))


@dataclass(frozen=True, eq=False)
class Fit:
    """A model's estimates and their errors, with one value for each area in every array.

    `gamma` is the weight γ of an area's direct estimate, and `synthetic` its prediction without
    that. `effects` and `residuals` are NaN if it is unsampled.
    """

    estimate: np.ndarray
    se: np.ndarray
    gamma: np.ndarray
    synthetic: np.ndarray
    family: Family = "normal"
    regression: Regression | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    effects: np.ndarray | None = None
    residuals: np.ndarray | None = None
    inclusion: np.ndarray | None = None  # for each coefficient, the probability that it matters
    notices: tuple[Notice, ...] = ()
    from_covariates: np.ndarray | None = None  # what they alone predict, if not `synthetic`
    from_others: np.ndarray | None = None  # they and the other areas, if not `synthetic`
    spatial: bool = False  # whether nearby areas share effects
    spatial_support: float | None = None  # log likelihood ratio of spatial effects to none
    loadings: np.ndarray | None = None  # L, where LLᵀ is the correlation between two areas
    tails: Mixture | None = None  # stands in for the standard normal of a (log)normal family

    def map_arrays(self, names: Iterable[str], change: Callable[[Any], np.ndarray]) -> Self:
        """The fit with `change` made to those of the named arrays that it has."""
        present = [name for name in names if getattr(self, name) is not None]
        arrays: dict[str, Any] = {name: change(getattr(self, name)) for name in present}
        return replace(self, **arrays)

    def scaled(self, factor: float) -> "Fit":
        """The fit with its rates and their errors multiplied by `factor`."""
        return self.map_arrays(_RATES, lambda rates: rates * factor)

    def among_all_areas(self, modelled: np.ndarray) -> "Fit":
        """The same fit among further areas, which get no estimate."""
        if modelled.all():
            return self
        to_all_areas = partial(expand_to_all_areas, modelled)
        fit = self.map_arrays((*_RATES, "gamma", "effects", "residuals"), to_all_areas)
        fit = fit.map_arrays(["loadings"], partial(to_all_areas, fill=0))
        tails = self.tails
        if tails is None:
            return fit
        return replace(
            fit, tails=Mixture(*map(to_all_areas, (tails.weight, tails.centre, tails.width)))
        )

    def parts(self, overall: float) -> dict[str, np.ndarray]:
        """What takes each area from `overall` to its estimate, a source of knowledge at a time."""
        from_covariates = self.synthetic if self.from_covariates is None else self.from_covariates
        from_others = self.synthetic if self.from_others is None else self.from_others
        return {
            "covariates": from_covariates - overall,
            "neighbours": from_others - from_covariates,
            "own_survey": self.estimate - from_others,
        }

    def _family_parameters(self) -> tuple[np.ndarray, np.ndarray]:
        """The family's two parameters that give the estimate as mean and the MSE as variance."""
        if self.family == "normal":
            return self.estimate, self.se
        relative_variance = (self.se / self.estimate) ** 2
        if self.family == "gamma":
            return 1 / relative_variance, self.estimate * relative_variance
        log_variance = np.log1p(relative_variance)
        return np.log(self.estimate) - log_variance / 2, np.sqrt(log_variance)

    def quantile(self, probability: Any) -> np.ndarray:
        """Each area's quantile of its true value."""
        if self.family == "gamma":
            shape, scale = self._family_parameters()
            return special.gammaincinv(shape, probability) * scale
        score = self.tails.quantile(probability) if self.tails else special.ndtri(probability)
        return self._at_score(score)

    def _at_score(self, score: np.ndarray) -> np.ndarray:
        location, scale = self._family_parameters()
        value = location + scale * score
        return np.exp(value) if self.family == "lognormal" else value

    def below(self, threshold: float) -> np.ndarray:
        """The probability that the true value is below `threshold`."""
        shape_or_location, scale = self._family_parameters()
        if self.family != "normal" and threshold <= 0:
            return 0 * shape_or_location
        if self.family == "gamma":
            return special.gammainc(shape_or_location, threshold / scale)
        score = (
            (threshold if self.family == "normal" else np.log(threshold)) - shape_or_location
        ) / scale
        return self.tails.below(score) if self.tails else special.ndtr(score)

    def draw(self, random: np.random.Generator, count: int) -> np.ndarray:
        """Plausible true values, a row a draw.

        With `loadings` the areas move together: each area's draws are put in the order of
        correlated normal scores (Iman and Conover 1982), which leaves its distribution as it is.
        """
        shape = (count, len(self.estimate))
        if self.tails:
            draws = self._at_score(self.tails.draw(random, count))
        else:
            draws = getattr(random, self.family)(*self._family_parameters(), shape)
        if self.loadings is not None:
            independent_sd = np.sqrt(np.maximum(1 - (self.loadings**2).sum(axis=1), 0))
            scores = random.standard_normal((count, self.loadings.shape[1])) @ self.loadings.T
            scores += independent_sd * random.standard_normal(shape)
            np.put_along_axis(draws, scores.argsort(axis=0), np.sort(draws, axis=0), axis=0)
        return draws


def quadratic_form(vector: np.ndarray, matrix: np.ndarray, block: list[int]) -> float:
    """vᵀM⁻¹v, within some rows and columns."""
    if len(block) == 1:
        return float(vector[block[0]] ** 2 / matrix[block[0], block[0]])
    return float(vector[block] @ np.linalg.solve(matrix[np.ix_(block, block)], vector[block]))


def square_root(covariance: np.ndarray) -> np.ndarray:
    """R with RRᵀ = `covariance`, which may be singular."""
    factor, order, rank, _ = linalg.lapack.dpstrf(covariance, lower=True)
    return np.tril(factor)[np.argsort(order), :rank]


def loadings_of(covariance: np.ndarray) -> np.ndarray:
    """A fit's `loadings`, from the covariance between its areas."""
    sd = np.sqrt(np.diag(covariance))
    return square_root(covariance / np.outer(sd, sd))


def lognormal_moments(mean: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean and standard deviation of exp(X) for a normal X."""
    estimate = np.exp(mean + variance / 2)
    return estimate, estimate * np.sqrt(np.expm1(variance))


def count_residuals(births: np.ndarray, mean: np.ndarray, inflation: np.ndarray) -> np.ndarray:
    """Anscombe's residuals, which small counts skew less; the variance is mean × inflation."""
    return 1.5 * (births ** (2 / 3) - mean ** (2 / 3)) / (mean ** (1 / 6) * np.sqrt(inflation))


def expand_to_all_areas(
    sampled: np.ndarray, values: np.ndarray, fill: float = np.nan
) -> np.ndarray:
    """Values of the sampled areas, laid out over all areas."""
    everywhere = np.full((len(sampled), *np.shape(values)[1:]), fill, dtype=float)
    everywhere[sampled] = values
    return everywhere
