"""SUSENAS, the file of individuals of its core (KOR) questionnaire.

Question numbers move from year to year, so a label counts first. A file with no labels is taken
at its names only where the answers bear them out.
"""

from itertools import chain

import pandas as pd

from estimators.notices import Refusal
from fertility_atlas.files.table import Table
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.columns.group_codes import QUINTILES, URBAN_RURAL, GroupColumn
from fertility_atlas.surveys.columns.lookup import (
    Roles,
    columns_labelled,
    columns_named,
    first_filled_column,
    group_roles,
    numbers_in,
    recode_of_labels,
    sample_values,
)
from fertility_atlas.surveys.columns.year_values import year_in
from fertility_atlas.surveys.programme import Programme, Setup
from fertility_atlas.surveys.recognition.mother_columns import count_mother_links, share_with_trait

_LAST_BIRTH_MONTHS = 24
_MARCH = 3  # the round that is large enough for districts
_FIRST_YEAR_IN_MARCH = 2015
_MOTHER_LINE_LABEL = ".*urut (art )?ibu( kandung.*)?"
_SEXES = {"laki laki|pria": 1, "perempuan|wanita": 2}
# 1 is two years ago or less, and 2 is longer ago. Women with no birth are not asked.
LAST_BIRTH = {"1": 1, "2": 0, "5": 0, "8": 0, "9": 0, "": 0}
_LAST_BIRTH_WORDS = {"(2|dua) tahun.*kurang|kurang.*tahun.*": 1, "lebih.*tahun.*": 0}
# The two dozen certificates change their codes from year to year, so only labels tell the level.
_CERTIFICATES = {
    "no certificate": "0|(tidak|belum) (punya|memiliki|mempunyai|tamat|pernah).*",
    "primary completed": "(paket a|sd|sdlb|mi|.* ula)( .*)?",
    "lower secondary completed": "(paket b|smp|smplb|sltp|mts|.* wustha)( .*)?",
    "upper secondary completed": "(paket c|sma|smalb|smlb|slta|smk|ma|mak|.* ulya)( .*)?",
    "higher": "(d ?[1-4]|d ?i+v?|diploma|s ?[1-3]|sarjana|profesi|magister|doktor)( .*)?",
}
_GROUPS = (
    GroupColumn("residence", "r105", URBAN_RURAL, "(tipe|klasifikasi) (daerah|desa( kelurahan)?)"),
    GroupColumn("education", "ijazah", label=".*ijazah.* tertinggi.*", levels=_CERTIFICATES),
    GroupColumn("wealth", "kuintil|quintile", QUINTILES),
)


def _find_column(table: Table, label: str, *names: str) -> list[str]:
    """Find a column by its label. The usual name settles a tie, or serves if it has no label."""
    by_name = first_filled_column(table, *names)
    by_label = [column for column in columns_labelled(table, label) if sample_values(table, column)]
    if by_name and (by_name[0] in by_label or not (by_label or by_name[0] in table.labels)):
        return by_name
    return by_label[:1]


def _person_roles(table: Table) -> Roles:
    household = first_filled_column(table, "renum", "urut") or _find_column(
        table, "(nomor|no) urut unik rumah tangga.*"
    )
    cluster = first_filled_column(table, "psu", "wi1") or _find_column(
        table, "primary sampling unit.*|(no|nomor) urut nks"
    )
    return {
        "household": household or first_filled_column(table, "ssu", "wi2"),
        "line": _find_column(table, r"(nomor|no) urut (anggota rumah tangga|art)( art)?", "r401")
        or first_filled_column(table, "r401"),
        "sex": _find_column(table, r"(apakah )?jenis kelamin( nama)?", "r405")
        or first_filled_column(table, "r405"),
        "age": _find_column(table, r"(berapakah )?umur( nama)?( tahun)?", "r407")
        or first_filled_column(table, "r407"),
        "weight": first_filled_column(table, "fwt", "fwt tahun", "weind")
        or _find_column(table, "penimbang.*"),
        "cluster": cluster,
        "stratum": first_filled_column(table, "strata") or _find_column(table, "strata.*"),
    }


def _areas(table: Table) -> list[list[str]]:
    province = first_filled_column(table, "r101") or _find_column(table, "(kode )?provinsi")
    district = first_filled_column(table, "r102") or _find_column(table, "(kode )?kabupaten kota")
    return [province + district, province] if province else []


def _matches(table: Table) -> bool:
    has_numbered_questions = len(columns_named(table, r"r\d{3,4}[a-z]?")) >= 4
    if not (has_numbered_questions or columns_labelled(table, ".*urut ibu kandung.*")):
        return False
    roles = _person_roles(table)
    return bool(_areas(table) and roles["sex"] and roles["age"] and roles["weight"])


def _links_mothers(table: Table, roles: Roles, column: str) -> bool:
    """Whether the column's numbers are lines of people who are old enough to be the mother."""
    household = [*_areas(table)[0], *roles["cluster"], *roles["household"]]
    links = count_mother_links(
        table, household, roles["line"][0], roles["age"][0], roles["sex"][0], column
    )
    return (
        share_with_trait(links, "names_line", links["is_old_enough"]) > 0.9
        and share_with_trait(links, "is_child", links["names_line"]) > 0.5
    )


def _mother_line(table: Table, roles: Roles) -> list[str]:
    labelled = columns_labelled(table, _MOTHER_LINE_LABEL)
    by_label = [column for column in labelled if sample_values(table, column)]
    if by_label:
        return by_label[:1]
    by_name = [column for column in columns_named(table, "r601|r503") if column not in table.labels]
    return [column for column in by_name if _links_mothers(table, roles, column)][:1]


def _tells_last_birth(table: Table, roles: Roles, column: str) -> bool:
    """Whether an unlabelled column answers when the last birth was.

    It has codes 1 and 2, from women of 10 to 54 alone, and those with 1 are much the younger.
    """
    if not set(numbers_in(table.sample[column]).dropna()) <= {0, 1, 2, 8, 9}:
        return False
    counts = table.tally([roles["age"][0], roles["sex"][0], column])
    rows = counts.index.to_frame(index=False).apply(numbers_in)
    rows = rows.set_axis(["age", "sex", "code"], axis=1).assign(people=counts.to_numpy())
    asked = rows[rows["code"] > 0]
    people = asked.groupby("code")["people"].sum()
    mean_age = (asked["age"] * asked["people"]).groupby(asked["code"]).sum() / people
    women = asked["people"][(asked["sex"] == 2) & asked["age"].between(10, 54)].sum()
    return (
        set(people.index) - {8, 9} == {1, 2}
        and women > 0.98 * people.sum()
        and mean_age[2] - mean_age[1] > 5
        and people[1] < 0.5 * people.sum()
    )


def _last_birth(table: Table) -> list[str]:
    if by_label := columns_labelled(table, ".*kapan.* melahirkan.* terakhir.*"):
        return by_label[:1]
    by_name = [
        column for column in columns_named(table, "r1[3-6]0[13]") if column not in table.labels
    ]
    worded = [column for column in by_name if recode_of_labels(table, column, _LAST_BIRTH_WORDS)]
    if worded:
        return worded[:1]
    by_answers = [
        column for column in by_name if _tells_last_birth(table, _person_roles(table), column)
    ]
    return by_answers[:1]


def _survey_year(table: Table, age: list[str]) -> int | None:
    """The survey's year, from its people's ages and years of birth, or else from the file's name.

    A year of birth and an age add up to the survey's year, or to the one before.
    """
    if born := _find_column(table, "tahun lahir", "r406c"):
        counts = table.tally([born[0], age[0]])
        rows = counts.index.to_frame(index=False).apply(numbers_in)
        years = rows.sum(axis=1, skipna=False).where(rows[born[0]].between(1901, 2099))
        people = pd.Series(counts.to_numpy()).groupby(years).sum()
        shares = people.sort_values(ascending=False) / people.sum()
        if len(shares) and shares.iloc[:2].sum() > 0.9:
            return int(shares.index[shares > 0.03].max())
    return year_in(table.name)


def _nothing_on_births(table: Table, cannot_link: bool) -> Refusal:
    if cannot_link:
        return Refusal(
            "{file} is a SUSENAS file whose children cannot be linked to their mothers: it lacks "
            "the household's number (RENUM or URUT) or the person's (R401). Use a copy with both, "
            "or give the roles “household” and “line” their columns.",
            file=table.name,
        )
    return Refusal(
        "{file} is a SUSENAS file, but has neither the mother's line number (Nomor urut ibu "
        "kandung) nor the time of the last birth (Kapan melahirkan … terakhir). Use the file "
        "of individuals that has one of them, or give the role “mother_line” its column.",
        file=table.name,
    )


def _setups(table: Table, survey: Survey) -> dict[str, Setup]:
    roles = _person_roles(table) | {
        role: table.resolve(columns) for role, columns in survey.columns.items()
    }
    (sex,) = roles["sex"]
    births = roles.get("births") or _last_birth(table)
    # A large SPSS file is then read once, and not for each question that is put to it.
    line_columns = columns_labelled(table, _MOTHER_LINE_LABEL) or columns_named(table, "r601|r503")
    born = _find_column(table, "tahun lahir", "r406c")
    groups = chain(*group_roles(table, _GROUPS).values())
    table.prefetch(
        [*chain(*roles.values(), *_areas(table)), *births, *line_columns, *born, *groups]
    )
    linkable = bool(roles["household"] and roles["line"])
    mother = roles.get("mother_line") or (_mother_line(table, roles) if linkable else [])
    common: Setup = {
        "codes": "bps",
        "year": _survey_year(table, roles["age"]),
        "recode": recode_of_labels(table, sex, _SEXES),
    }
    if years := first_filled_column(table, "tahun|year"):
        roles["year"] = years
        common["year"] = None
    is_last_birth_question = bool(births) and births == _last_birth(table)
    if is_last_birth_question:
        worded = recode_of_labels(table, births[0], _LAST_BIRTH_WORDS).get(births[0], {})
        common["recode"] |= {births[0]: LAST_BIRTH | worded}
    common["shift_ages"] = bool(births)
    months = _LAST_BIRTH_MONTHS if is_last_birth_question else 12
    setups: dict[str, Setup] = {}
    if mother:
        columns = roles | {"mother_line": mother, "births": births}
        setups["household_roster"] = common | {"columns": columns, "births_months": months}
    if births:
        female = next(
            (text for text, code in common["recode"].get(sex, {}).items() if code == 2), "2"
        )
        only_women = {"filter": {sex: [female]}, "reference_months": months}
        setups["women"] = common | only_women | {"columns": roles | {"births": births}}
    if not setups:
        raise _nothing_on_births(table, cannot_link=bool(line_columns) and not linkable)
    return setups


PROGRAMME = Programme(
    label="SUSENAS",
    matches=_matches,
    setups=_setups,
    areas=_areas,
    is_indonesian=lambda _table: True,
    periods=lambda table: dict.fromkeys(_last_birth(table), _LAST_BIRTH_MONTHS),
    life_table_level=22,
    groups=lambda _table: _GROUPS,
    main_round=lambda year: _MARCH if year >= _FIRST_YEAR_IN_MARCH else None,
)
