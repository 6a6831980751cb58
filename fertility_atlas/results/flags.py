"""What a reader must know of an area before relying on its estimate."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from estimators.small_area.fit import Fit
from fertility_atlas.models.problem import Problem
from fertility_atlas.results.checks.check import FAR_RESIDUAL
from fertility_atlas.results.quality_labels import FLAGS

_FAR_STEPS = 3  # of the usual distance from one sampled area to the next
_REVEALING = ("no_variance", "no_sample", "conflict")  # of a hidden figure: zero, or far out


def has_flag(table: pd.DataFrame, flag: str) -> pd.Series:
    """Whether each area of a table of estimates has a flag."""
    return table["flags"].str.contains(rf"\b{flag}\b")


def _far_outside(areas: pd.DataFrame, sampled: pd.Series, problem: Problem) -> pd.Series:
    """Whether an area is in a province with no sample, and not just across the border from one."""
    if problem.geography is None or sampled.all() or sampled.sum() < 2:
        return pd.Series(False, areas.index)
    longitude, latitude = problem.geography.covariates.loc[
        areas.index, ["longitude", "latitude"]
    ].T.to_numpy()
    points = np.column_stack([longitude * np.cos(np.radians(latitude.mean())), latitude])
    tree = KDTree(points[sampled])
    usual_distance = np.median(tree.query(points[sampled], k=2)[0][:, 1])
    in_sampled_province = sampled.groupby(areas["province"]).transform("any") & (
        areas["province"] != ""
    )
    return ~in_sampled_province & (tree.query(points)[0] > _FAR_STEPS * usual_distance)


def areas_by_flag(
    areas: pd.DataFrame, fit: Fit, problem: Problem, by_curve: bool
) -> dict[str, pd.Series]:
    """For each flag that follows from the data and the fit, the areas that have it."""
    surveyed = areas["direct"].notna()
    estimated = pd.Series(fit.estimate, areas.index).notna()
    residuals = pd.Series(fit.residuals, areas.index, dtype=float)
    # A model has no residual for an area whose figure it could not use.
    was_used = surveyed if fit.residuals is None else residuals.notna()
    no_sample = estimated & ~was_used & (fit.regression is not None)
    is_official = problem.evidence.is_official
    has_data = was_used | (fit.gamma > 0)  # in any year
    return {
        **areas[["one_cluster", "few_clusters", "empty_age_group", "missing_covariate"]],
        "no_variance": surveyed & areas["variance"].isna() & (not is_official),
        "official": surveyed & (is_official and fit.regression is None and not by_curve),
        "level_in_doubt": estimated & bool(problem.evidence.level_in_doubt),
        "not_fitted": surveyed & ~estimated,
        "no_sample": no_sample,
        "extrapolated": no_sample & _far_outside(areas, has_data, problem),
        "conflict": surveyed & (residuals.abs() > FAR_RESIDUAL),
    }


def with_flags(
    table: pd.DataFrame, marks: dict[str, pd.Series], hidden: pd.Series, borrows: bool
) -> pd.DataFrame:
    """The table with its flags, and no reliability beyond what they allow."""
    doubtful = marks["level_in_doubt"] | marks["no_sample" if borrows else "few_clusters"]
    marks = marks | {name: marks[name] & ~hidden for name in _REVEALING} | {"suppressed": hidden}
    reliability = table["reliability"]
    reliability = reliability.mask(doubtful & (reliability == "reliable"), "caution")
    parts = [marks[name].map({True: name + ";", False: ""}) for name in FLAGS]
    return table.assign(
        status=table["status"].mask(hidden, "sampled"),
        reliability=reliability.mask(marks["extrapolated"], "unreliable"),
        flags=sum(parts[1:], parts[0]).str.rstrip(";"),
    )
