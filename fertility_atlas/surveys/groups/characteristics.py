"""Direct rates by residence, education and wealth: what they are, and the roles that give them."""

from dataclasses import dataclass, field, replace

import pandas as pd

from estimators.notices import Notice, note
from fertility_atlas.settings.roles import GROUP_ROLES
from fertility_atlas.settings.survey import Survey

CHARACTERISTICS = {
    "residence": note("residence"),
    "education": note("education"),
    "wealth": note("wealth"),
}
WHOLE_PERIOD = -1  # in `years_back`
_COLUMNS = [
    "characteristic",
    "group",
    "province",
    "indicator",
    "years_back",
    "estimate",
    "se",
    "women",
    "is_comparable",
]


@dataclass(frozen=True, eq=False)
class GroupRates:
    """A survey's direct rates by residence, education and wealth.

    `table` has a row for each characteristic, group, province ("" for all) and indicator. A round
    has them for its whole period and for single years, told apart by `years_back`. A rate
    `is_comparable` if it rests on enough clusters and ages to be set against another.
    """

    table: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_COLUMNS))
    notices: tuple[Notice, ...] = ()

    def for_period(self, years_back: int) -> "GroupRates":
        rows = self.table[self.table["years_back"] == years_back]
        return replace(self, table=rows.reset_index(drop=True))


def group_columns(survey: Survey) -> dict[str, list[str]]:
    """The columns that the survey gives to residence, education and wealth, by role."""
    return {role: survey.columns[role] for role in GROUP_ROLES if survey.columns.get(role)}


def without_groups(survey: Survey) -> Survey:
    """The survey's settings less the roles of residence, education and wealth.

    The main analysis never reads a group's column, so no fault in one can touch it.
    """
    columns = {role: names for role, names in survey.columns.items() if role not in GROUP_ROLES}
    return survey if columns == survey.columns else survey.model_copy(update={"columns": columns})
