"""Choosing covariates, with a record of every step."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from estimators.notices import Progress, no_progress
from estimators.small_area.design import Design
from estimators.small_area.fit import Regression, quadratic_form

Fitter = Callable[[Design], Regression]
MOST_TRIED_IN_FULL = 30  # covariates; with more, a step does not refit the model for each
_LEAST_GAIN = 1e-7


@dataclass(frozen=True)
class Step:
    """One model on the way: its covariates, its AIC, and the change that led to it."""

    covariates: list[str]
    aic: float
    dropped: str | None = None
    added: str | None = None


def _aic(regression: Regression) -> float:
    assert regression.aic is not None
    return regression.aic


def backward(design: Design, fit: Fitter, progress: Progress = no_progress) -> list[Step]:
    """Drop the covariate with the largest Wald p-value, down to the intercept alone."""
    path: list[Step] = []
    terms = design.terms
    dropped = None
    while True:
        regression = fit(design.keep(terms))
        path.append(Step(terms, _aic(regression), dropped))
        if not terms:
            return path
        progress(1 - (len(terms) / len(design.terms)) ** 2)
        dropped = max(terms, key=regression.p_value)
        terms = [term for term in terms if term != dropped]


class _PredictedAicChange:
    """The change in AIC that adding or dropping a covariate should bring, without a refit.

    Dropping d coefficients changes it by about their Wald statistic − 2d. Adding them changes it
    by about 2d − their score statistic, here with the information matrix of the full model.
    """

    def __init__(self, full: Regression) -> None:
        self.full = full

    @cached_property
    def _system(self) -> np.ndarray:
        """[I | Iβ] for the slopes, each in units of its standard error."""
        covariance = self.full.covariance[1:, 1:]
        se = np.sqrt(np.diag(covariance))
        information = np.linalg.pinv(covariance / np.outer(se, se), hermitian=True)
        return np.column_stack([information, information @ (self.full.beta[1:] / se)])

    def ranked(self, current: Regression) -> list[str]:
        design = self.full.design
        system = self._system
        included_terms = set(current.design.terms)
        included_columns = [
            k for k, term in enumerate(design.column_terms[1:]) if term in included_terms
        ]
        partial_system = system - system[:, included_columns] @ np.linalg.solve(
            system[np.ix_(included_columns, included_columns)], system[included_columns]
        )

        def change(term: str) -> float:
            block = [k - 1 for k in design.columns(term)]
            if term in included_terms:
                return current.wald(term) - 2 * len(block)
            return 2 * len(block) - quadratic_form(partial_system[:, -1], partial_system, block)

        return sorted(design.terms, key=change)


def stepwise(design: Design, fit: Fitter, progress: Progress = no_progress) -> list[Step]:
    """From the full model, add or drop whichever covariate lowers AIC most, while any does.

    With many covariates, a step tries them in the order of their predicted gain, and takes the
    first that lowers AIC. So it needs about one fit, and still ends only where no change helps.
    """
    current = fit(design)
    path = [Step(design.terms, _aic(current))]
    predicted_change = _PredictedAicChange(current)

    def toggled(term: str) -> tuple[str, Regression]:
        return term, fit(design.keep(list({*current.design.terms} ^ {term})))

    while True:
        if len(design.terms) > MOST_TRIED_IN_FULL:
            candidates: Iterable[tuple[str, Regression]] = map(
                toggled, predicted_change.ranked(current)
            )
        else:
            candidates = sorted(
                map(toggled, design.terms), key=lambda candidate: _aic(candidate[1])
            )
        aic_to_beat = path[-1].aic - _LEAST_GAIN
        improvement = next(
            (candidate for candidate in candidates if _aic(candidate[1]) < aic_to_beat), None
        )
        if improvement is None:
            return path
        term, current = improvement
        change = {"added" if term in current.design.terms else "dropped": term}
        path.append(Step(current.design.terms, _aic(current), **change))
        progress(1 - max(1 - len(path) / len(design.terms), 0) ** 2)


def best_step(path: list[Step]) -> Step:
    """The step with the lowest AIC."""
    return min(path, key=lambda step: step.aic)


def correlations(direct: np.ndarray, design: Design) -> pd.DataFrame:
    """Each covariate's correlation with the direct estimates, and its p-value.

    For a categorical covariate it is the multiple correlation, with the F test.
    """
    sampled = ~np.isnan(direct)
    centred = direct[sampled] - direct[sampled].mean()
    predictors = design.standardised(sampled)[0][sampled]
    rows = {}
    for term in design.terms:
        columns = predictors[:, design.columns(term)]
        slopes = np.linalg.lstsq(columns, centred)[0]
        r_squared = min(1.0, (columns @ slopes) @ centred / max(centred @ centred, 1e-300))
        degrees_of_freedom = len(centred) - len(slopes) - 1
        p_value = (
            special.betainc(degrees_of_freedom / 2, len(slopes) / 2, 1 - r_squared)
            if degrees_of_freedom > 0
            else np.nan
        )
        sign = np.sign(slopes[0]) if len(slopes) == 1 else 1
        rows[term] = (sign * np.sqrt(max(r_squared, 0)), p_value)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["correlation", "p_value"])


def variance_inflation(design: Design, sampled: np.ndarray) -> pd.Series:
    """Each covariate's VIF, which is infinite if it follows from the others.

    For the d columns of a categorical one it is the d-th root of the generalised VIF (Fox and
    Monette 1992), which does not depend on the reference level. statsmodels has no such VIF, and
    its regression for each column takes five seconds with 200 covariates.
    """
    predictors = design.standardised(sampled)[0][sampled]
    correlation = predictors.T @ predictors / len(predictors)
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    inverse = eigenvectors / np.maximum(eigenvalues, 1e-15) @ eigenvectors.T

    def factor(block: list[int]) -> float:
        submatrix = np.ix_(block, block)
        if inverse[submatrix].max() > 1e10:
            return np.inf
        return np.exp(
            np.linalg.slogdet(correlation[submatrix] @ inverse[submatrix])[1] / len(block)
        )

    return pd.Series([factor(block) for block in design.blocks], design.terms, float)
