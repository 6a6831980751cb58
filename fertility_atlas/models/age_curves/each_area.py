"""Fitting a curve to each area's rates by age."""

from collections.abc import Callable

import pandas as pd

from estimators.notices import Notice, Refusal, warning
from fertility_atlas.models.problem import Problem


def fit_each_area(
    problem: Problem, fit: Callable[[pd.DataFrame], dict[str, float]], must_fit_all: bool = False
) -> tuple[pd.DataFrame, list[Notice]]:
    """What `fit` gives for each area's rates by age, and a warning for each kind of failure.

    An area that cannot be fitted is named and left empty, unless none can be.
    """
    ages = problem.evidence.tables["ages"]
    rows = {}
    failures: dict[str, tuple[Notice, list[str]]] = {}  # a reason and its areas, by its text
    for areas_done, (area, area_ages) in enumerate(ages.groupby("area")):
        try:
            rows[area] = fit(area_ages.set_index("age"))
        except Refusal as refusal:
            _reason, names = failures.setdefault(str(refusal), (refusal.notice, []))
            names.append(problem.areas["name"][area])
        if areas_done % 10 == 0:
            problem.progress(areas_done / len(problem.areas))
    notices = [
        warning("No curve for {areas}. {reason}", areas=names, reason=reason)
        for reason, names in failures.values()
    ]
    if notices and (must_fit_all or not rows):
        raise Refusal(notices[0].template, **notices[0].values)
    return pd.DataFrame.from_dict(rows, orient="index").reindex(problem.areas.index), notices
