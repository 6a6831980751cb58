"""The Multiple Indicator Cluster Surveys: women in wm.sav, and their births in bh.sav."""

from fertility_atlas.files.table import Table
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.programme import (
    Programme,
    Setup,
    each,
    filled,
    named,
    seen,
)
from fertility_atlas.surveys.years import rounds_by_year


def _woman(table: Table) -> list[str]:
    return each(table, "hh1|wm1", "hh2|wm2", "ln")


def _setups(table: Table, _said: Survey) -> dict[str, Setup]:
    year, recode = rounds_by_year(table, filled(table, "wm6y"))
    columns = {
        "born": filled(table, "wdob"),
        "interview": filled(table, "wdoi"),
        "woman": _woman(table),
        "weight": filled(table, "wmweight"),
        "cluster": filled(table, "psu", "hh1", "wm1"),
        "stratum": filled(table, "stratum", "strata") or each(table, "hh7", "hh6"),
        "married": filled(table, "mstatus"),
        "marriage_date": filled(table, "wdom"),
        "year": year,
    }
    # The file also lists women who were not interviewed. MICS6 has the result in WM17, and
    # MICS4 and MICS5 in WM7.
    completed = {own: ["1"] for own in filled(table, "wm17", "wm7") if "1" in seen(table, own)}
    return {"birth_history": {"columns": columns, "filter": completed, "recode": recode}}


PROGRAMME = Programme(
    "MICS",
    lambda table: len(named(table, "wdoi|wdob|wmweight")) == 3,
    _setups,
    lambda table: [own for own in (filled(table, "hh7"),) if own],
    births=lambda table: {"woman": _woman(table), "birth_date": filled(table, "bh4c")},
)
