"""The Demographic and Health Surveys: the women's file (IR)."""

import pandas as pd

from estimators.notices import Notice, warning
from fertility_atlas.files.table import Table
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.programme import (
    Programme,
    Roles,
    Setup,
    coded,
    each,
    filled,
    named,
    seen,
)
from fertility_atlas.surveys.years import rounds_by_year

# An ever-married sample has a factor for each kind of domain. The regions' suits finer areas best.
_FACTORS = {"v025|v102": "awfactu", "v106": "awfacte", "v190": "awfactw"}


def _is_ever_married(table: Table) -> bool:
    answers = [text.lower() for own in named(table, "v020") for text in seen(table, own)]
    return any(text.startswith(("1", "ever")) for text in answers)


def _factor(table: Table, area: list[str], divided: bool) -> list[str]:
    """The all-women factor that suits these areas; none for a sample of all women."""
    largest = [pd.to_numeric(table.sample[own], "coerce").max() for own in named(table, "awfact.")]
    if not (_is_ever_married(table) or any(own > 100 for own in largest)):
        return []
    own = [name for pattern, name in _FACTORS.items() if area and area == named(table, pattern)]
    return filled(table, *own, *["awfactr"] * divided, "awfactt")


def _setups(table: Table, said: Survey) -> dict[str, Setup]:
    area = table.resolve(said.columns.get("area", []))
    strata = [
        own
        for own in (*filled(table, "v022"), *filled(table, "v023"))
        if not table.sample[own].isna().any()
    ]
    married = filled(table, "v502")
    year, recode = rounds_by_year(table, filled(table, "v007"))
    dates = ["b3_*"] if named(table, r"b3 \d+") else named(table, r"b3\d*")
    columns = {
        "born": filled(table, "v011"),
        "interview": filled(table, "v008"),
        "birth_dates": [] if said.births else dates,
        "woman": filled(table, "caseid") if said.births else [],
        "weight": filled(table, "v005"),
        "cluster": filled(table, "v021", "v001"),
        "stratum": strata[:1] or each(table, "v024", "v025"),
        "all_women_factor": _factor(table, area, bool(area or said.clusters)),
        "married": married,
        "marriage_date": filled(table, "v509"),
        "year": year,
    }
    if married:
        recode |= coded(table, married[0], {"currently.*": 1, "never.*|formerly.*": 0})
    return {"birth_history": {"columns": columns, "recode": recode}}


def _doubts(table: Table, roles: Roles) -> list[Notice]:
    used = roles.get("all_women_factor", [])
    suited = _factor(table, roles.get("area", []), "area" in roles)
    if suited and not used:
        return [
            warning(
                "{file} holds ever-married women alone, and its all-women factor was not used, so "
                "the rates are too high. With birth histories, give the role “all_women_factor” "
                "the column {column}.",
                file=table.name,
                column=suited[0],
            )
        ]
    if suited and used != suited and used[0] in named(table, "awfact[turew]"):
        return [
            warning(
                "{file}: the all-women factor {used} is for other domains than these areas. Give "
                "the role “all_women_factor” the column {column}.",
                file=table.name,
                used=used[0],
                column=suited[0],
            )
        ]
    if _is_ever_married(table) and not used:
        return [
            warning(
                "{file} holds ever-married women alone (v020), and has no all-women factor, so "
                "the rates are too high. Use a copy that has the columns awfactt and awfactr.",
                file=table.name,
            )
        ]
    return []


PROGRAMME = Programme(
    "DHS",
    lambda table: len(named(table, "v005|v008|v011")) == 3,
    _setups,
    lambda table: [own for own in (filled(table, "v024", "v101"),) if own],
    indonesian=lambda table: any(
        text.startswith("ID") for own in named(table, "v000") for text in seen(table, own)
    ),
    periods=lambda table: {
        own: months for name, months in (("v238", 36), ("v208", 60)) for own in named(table, name)
    },
    doubts=_doubts,
    births=lambda table: {"woman": filled(table, "caseid"), "birth_date": filled(table, "b3")},
)
