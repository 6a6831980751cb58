"""The charts that go with the checks of a fit."""

from fertility_atlas.figures.charts import diagnostics


def test_the_limits_for_outliers_reach_past_the_areas_without_covariates(run_ntt, ntt):
    result = run_ntt(ntt)
    (check,) = (check for check in result.checks if check.key == "outliers")
    areas, limits = diagnostics.plot(result, check).layers
    assert max(areas.x) - min(areas.x) < 1e-9
    assert max(limits.x0) < min(areas.x) - 0.1
    assert min(limits.x1) > max(areas.x) + 0.1
