"""The table of layouts. The module of each has its `LAYOUT`, and a function `route`."""

from fertility_atlas.settings.base import one_of
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.layout import Layout, Request
from fertility_atlas.surveys.layouts import (
    age_counts,
    age_rates,
    area_counts,
    area_estimates,
    birth_history,
    cell_counts,
    child_mother_matrix,
    household_roster,
    open_intervals,
    women,
)
from fertility_atlas.surveys.route import Route

# A guess tries them in this order: the more one asks for, the earlier.
_LAYOUT_MODULES = {
    "birth_history": birth_history,
    "household_roster": household_roster,
    "cell_counts": cell_counts,
    "child_mother_matrix": child_mother_matrix,
    "open_intervals": open_intervals,
    "age_counts": age_counts,
    "women": women,
    "age_rates": age_rates,
    "area_estimates": area_estimates,
    "area_counts": area_counts,
}
LAYOUTS: dict[str, Layout] = {key: module.LAYOUT for key, module in _LAYOUT_MODULES.items()}


def layout_of(survey: Survey) -> Layout:
    """The layout of a survey.

    A file that is yet to be recognised counts as the layout that rules out no indicator.
    """
    return one_of(LAYOUTS, "survey.layout", survey.layout or "area_estimates")


def route_of(request: Request) -> Route:
    """The way that the request's layout gets births and exposure out of its file."""
    (module,) = (module for module in _LAYOUT_MODULES.values() if request.layout == module.LAYOUT)
    route: Route = module.route(request)
    return route
