"""The Multiple Indicator Cluster Surveys: women (wm), their births (bh) and households (hl)."""

from estimators.notices import Notice, Refusal, note
from fertility_atlas.files.table import Table
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.columns.calendars import dating_of
from fertility_atlas.surveys.columns.group_codes import QUINTILES, URBAN_RURAL, GroupColumn
from fertility_atlas.surveys.columns.lookup import (
    Roles,
    column_for_each,
    columns_named,
    every_value,
    first_filled_column,
    numbers_in,
    recode_of_labels,
)
from fertility_atlas.surveys.programme import SEXES, Programme, Setup
from fertility_atlas.surveys.recognition.mother_columns import count_mother_links, share_with_trait
from fertility_atlas.surveys.recognition.programmes.history_setup import history_setup

# MICS publishes in the survey's language.
_COMPLETED = {r"completed?|complete?[ae]?|completo|rempli( entierement)?|entierement rempli": 1}
_IN_UNION = {
    "currently.*|actuellement.*|actualmente.*": 1,
    "(never|formerly|jamais|nunca|anterior|preced).*": 0,
}
_UNKNOWN_AGE = ("97", "98", "99")
_NO_ANSWER = r"(dk|don t know|missing|no response|inconsistent|nsp|non reponse|manquant|no sabe).*"
# The mother's line is HL14 in MICS6, where MICS4 and MICS5 have the father's, and HL12 in those.
_MOTHER_LINES = ("hl14", "hl12")
_GROUPS = (
    GroupColumn("residence", "hh6", URBAN_RURAL),
    GroupColumn("education", "welevel"),  # each country has its own levels
    GroupColumn("wealth", "windex5", QUINTILES),
)


def _is_women_file(table: Table) -> bool:
    return len(columns_named(table, "wdoi|wdob|wmweight")) == 3


def _is_household_list(table: Table) -> bool:
    return len(columns_named(table, "hh1|hh2|hl1|hl4|hl6")) == 5


def _woman_identifier(table: Table) -> list[str]:
    return column_for_each(table, "hh1|wm1", "hh2|wm2", "ln|wm3")


def _design_roles(table: Table) -> Roles:
    return {
        "cluster": first_filled_column(table, "psu", "hh1", "wm1"),
        "stratum": first_filled_column(table, "stratum", "strata")
        or column_for_each(table, "hh7", "hh6"),
    }


def _completed_interviews_filter(table: Table) -> dict[str, list[str]]:
    """A filter that drops the women who were not interviewed: on WM17, or WM7 before MICS6."""
    for column in first_filled_column(table, "wm17", "wm7"):
        if "1" in every_value(table, column):
            return {column: ["1"]}
        if worded := recode_of_labels(table, column, _COMPLETED):
            return {column: list(worded[column])}
    return {}


def _women_setup(table: Table, survey: Survey) -> Setup:
    last_birth = [] if survey.births else first_filled_column(table, "wdoblc")
    married = first_filled_column(table, "mstatus")
    columns = _design_roles(table) | {
        "born": columns_named(table, "wdob"),
        "interview": columns_named(table, "wdoi"),
        "birth_dates": last_birth,
        "woman": [] if last_birth else _woman_identifier(table),
        "weight": columns_named(table, "wmweight"),
        "married": married,
        "marriage_date": first_filled_column(table, "wdom"),
    }
    completed = _completed_interviews_filter(table)
    interviewed = survey.model_copy(update={"filter": completed | survey.filter})
    recode = recode_of_labels(table, married[0], _IN_UNION) if married else {}
    return history_setup(table, interviewed, columns, filter=completed, recode=recode)


def _points_to_mothers(table: Table, column: str) -> bool:
    """Whether the column's numbers are the lines of women who are old enough to be the mother."""
    cluster, household, line, sex, age = column_for_each(table, "hh1", "hh2", "hl1", "hl4", "hl6")
    links = count_mother_links(table, [cluster, household], line, age, sex, column)
    is_female = (
        numbers_in(links["sex"].replace(recode_of_labels(table, sex, SEXES).get(sex, {}))) == 2
    )
    return share_with_trait(links, "is_found", is_female & links["is_old_enough"]) > 0.9


def _mother_line(table: Table) -> list[str]:
    candidates = [
        column for pattern in _MOTHER_LINES for column in first_filled_column(table, pattern)
    ]
    for column in candidates:
        if _points_to_mothers(table, column):
            return [column]
    raise Refusal(
        "{file} is the household list of a MICS, but no column of it leads from children to their "
        "mothers. Use a copy with the natural mother's line number (HL14 in MICS6, HL12 before), "
        "or the file of women, wm.sav.",
        file=table.name,
    )


def _year_of_fieldwork(table: Table, survey: Survey) -> int | None:
    dated = survey.model_copy(
        update={"columns": {"interview": column_for_each(table, "hh5y", "hh5m")}}
    )
    return dating_of(table, dated).year


def _household_list_setup(table: Table, survey: Survey) -> Setup:
    (sex,) = columns_named(table, "hl4")
    (age,) = columns_named(table, "hl6")
    (mother,) = table.resolve(survey.columns.get("mother_line", []))[:1] or _mother_line(table)
    columns = _design_roles(table) | {
        "household": column_for_each(table, "hh1", "hh2"),
        "line": columns_named(table, "hl1"),
        "sex": [sex],
        "age": [age],
        "mother_line": [mother],
        "weight": first_filled_column(table, "hhweight"),
    }
    unknown_ages = [code for code in _UNKNOWN_AGE if code in every_value(table, age)]
    unknown_ages += recode_of_labels(table, age, {_NO_ANSWER: 0}).get(age, {})
    return {
        "columns": columns,
        "year": _year_of_fieldwork(table, survey),
        # A word in place of a line, such as "Not in household", is no mother.
        "recode": recode_of_labels(table, sex, SEXES)
        | recode_of_labels(table, mother, {"[a-z].*": 0}),
        "missing": {age: unknown_ages} if unknown_ages else {},
        "invalid_rows": "leave_out",
    }


def _setups(table: Table, survey: Survey) -> dict[str, Setup]:
    if _is_women_file(table):
        return {"birth_history": _women_setup(table, survey)}
    return {"household_roster": _household_list_setup(table, survey)}


def _births_file_note(table: Table, roles: Roles) -> list[Notice]:
    if "birth_dates" not in roles or roles["birth_dates"] != columns_named(table, "wdoblc"):
        return []
    return [
        note(
            "If this MICS has a file of births, bh.sav, add it (survey.births): it gives more "
            "years, and more precise rates."
        )
    ]


def _areas(table: Table) -> list[list[str]]:
    regions = first_filled_column(table, "hh7")
    return [regions] if regions else []


PROGRAMME = Programme(
    label="MICS",
    matches=lambda table: _is_women_file(table) or _is_household_list(table),
    setups=_setups,
    areas=_areas,
    warnings=_births_file_note,
    groups=lambda _table: _GROUPS,
    births=lambda table: {
        "woman": _woman_identifier(table),
        "birth_date": first_filled_column(table, "bh4c"),
    },
    usual_columns=r"hh[1267]|ln|psu|stratum|wdo(i|b|blc|m)|wm1?7|mstatus|hl([146]|1[24])"
    r"|(wm|hh)weight|welevel|windex5",
    zip_file_stems=("wm", "bh"),
)
