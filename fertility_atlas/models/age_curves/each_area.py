"""Fitting a curve to each area's rates by age."""

from collections.abc import Callable

import pandas as pd

from estimators.notices import Notice, Refusal, warning
from fertility_atlas.models.problem import Problem


def each_area(
    problem: Problem, fit: Callable[[pd.DataFrame], dict[str, float]], must_fit_all: bool = False
) -> tuple[pd.DataFrame, list[Notice]]:
    """An area that cannot be fitted is named and left empty, unless none can be."""
    ages = problem.evidence.tables["ages"]
    rows, failures = {}, dict[str, tuple[Notice, list[str]]]()
    for done, (area, own) in enumerate(ages.groupby("area")):
        try:
            rows[area] = fit(own.set_index("age"))
        except Refusal as refusal:
            failures.setdefault(str(refusal), (refusal.notice, []))[1].append(
                problem.areas["name"][area]
            )
        if done % 10 == 0:
            problem.progress(done / len(problem.areas))
    notices = [
        warning("No curve for {areas}. {reason}", areas=names, reason=reason)
        for reason, names in failures.values()
    ]
    if notices and (must_fit_all or not rows):
        raise Refusal(notices[0].template, **notices[0].values)
    return pd.DataFrame.from_dict(rows, orient="index").reindex(problem.areas.index), notices
