"""IPUMS extracts: censuses of persons (International and USA), and women of IPUMS DHS."""

from estimators.notices import Refusal
from fertility_atlas.files.table import Table
from fertility_atlas.surveys.programme import (
    Programme,
    Setup,
    filled,
    named,
)

# Births in the last year. "Not in universe" was not asked, and so had no birth. A woman whose
# answer is unknown (8) has an impossible number of births, and is left out with a warning.
_BIRTHS = {"birthslyr": {"9": 0, "": 0}, "fertyr": {"0": 0, "1": 0, "2": 1, "": 0}}
_UNKNOWN_AGE = "999"
_NO_CHILD = ("9998", "9999")


def _is_census(table: Table) -> bool:
    return len(named(table, "perwt|age|sex")) == 3 and bool(
        named(table, "serial|pernum|momloc|birthslyr|fertyr")
    )


def _is_survey(table: Table) -> bool:
    return len(named(table, "perweight|intdatecmc|dobcmc")) == 3


def _histories(table: Table) -> dict[str, Setup]:
    dates = named(table, r"kiddobcmc \d+")
    columns = {
        "born": filled(table, "dobcmc"),
        "interview": filled(table, "intdatecmc"),
        "birth_dates": dates,
        "weight": filled(table, "perweight"),
        "cluster": filled(table, "idhspsu", "psu", "dhsid", "clusterno"),
        "stratum": filled(table, "idhsstrata", "strata"),
        "all_women_factor": filled(table, "awfactr", "awfactt"),
        "year": filled(table, "year"),
    }
    return {"birth_history": {"columns": columns, "missing": dict.fromkeys(dates, _NO_CHILD)}}


def _census(table: Table) -> dict[str, Setup]:
    roles = {
        "household": filled(table, "serial"),
        "line": filled(table, "pernum"),
        "sex": filled(table, "sex"),
        "age": filled(table, "age"),
        "mother_line": filled(table, "momloc"),
        "births": filled(table, *_BIRTHS),
        "weight": filled(table, "perwt"),
        "year": filled(table, "year"),
    }
    shared: Setup = {
        "columns": roles,
        "missing": {own: [_UNKNOWN_AGE] for own in roles["age"]},
        "recode": {own: _BIRTHS[own.lower()] for own in roles["births"]},
        "invalid_rows": "leave_out",
        "shift_ages": bool(roles["births"]),
    }
    setups: dict[str, Setup] = {}
    if all(roles[role] for role in ("household", "line", "mother_line")):
        setups["household_roster"] = shared
    if roles["births"]:
        setups["women"] = shared | {"filter": {own: ["2"] for own in roles["sex"]}}
    if not setups:
        raise Refusal(
            "{file} is an IPUMS extract with nothing on births. Make one that has SERIAL, PERNUM "
            "and MOMLOC, or BIRTHSLYR.",
            file=table.name,
        )
    return setups


def _areas(table: Table) -> list[list[str]]:
    levels = (
        r"geo2 [a-z]{2}\d*",
        "geolev2",
        r"geo1 [a-z]{2}\d*",
        "geolev1",
        r"geo [a-z]{2}[\d ]+",
        "statefip",
    )
    return [found for level in levels if (found := filled(table, level))]


PROGRAMME = Programme(
    "IPUMS",
    lambda table: _is_census(table) or _is_survey(table),
    lambda table, _said: _histories(table) if _is_survey(table) else _census(table),
    _areas,
    periods=lambda table: dict.fromkeys(named(table, "|".join(_BIRTHS)), 12),
)
