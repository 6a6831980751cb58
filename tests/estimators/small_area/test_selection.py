"""Stepwise selection among many covariates, and the VIF of a categorical one."""

import numpy as np
import pandas as pd
from pytest import approx

from estimators.small_area import selection
from estimators.small_area.design import build_design
from estimators.small_area.fay_herriot import fit_fay_herriot
from tests.helpers import design_of


def test_among_many_covariates_a_step_takes_about_one_fit_and_the_end_is_an_optimum():
    random = np.random.default_rng(1)
    x = random.normal(size=(150, 40)) + random.normal(size=(150, 1))
    direct = x[:, :4].sum(axis=1) + random.normal(0, 1.5, 150)
    design, fitted, shares = design_of(x), [], []

    def fit(candidate):
        fitted.append(candidate)
        return fit_fay_herriot(direct, np.ones(150), candidate).regression

    path = selection.stepwise(design, fit, shares.append)
    assert len(fitted) < 1.5 * len(path) + 40
    assert len(shares) == len(path) - 1
    assert shares == sorted(shares)
    kept = set(path[-1].covariates)
    assert {"x0", "x1", "x2", "x3"} <= kept
    assert min(fit(design.keep(list(kept ^ {term}))).aic for term in design.terms) > path[-1].aic


def test_a_categorical_covariate_has_the_generalised_vif():
    random = np.random.default_rng(2)
    level = np.arange(90) % 3
    x = pd.Series(level + random.normal(size=90))
    explained = x.groupby(level).transform("mean").var() / x.var()
    design = build_design(pd.DataFrame({"x": x, "level": level}), ["level"])
    factors = selection.variance_inflation(design, np.ones(90, dtype=bool))
    assert list(factors) == approx([1 / (1 - explained), (1 - explained) ** -0.5])
