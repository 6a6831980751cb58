"""From a survey file to the evidence on each area, by the route that its layout gives."""

from dataclasses import replace

import pandas as pd

from estimators.direct.rates import rate_of
from estimators.indicators import ALL_BIRTHS, GFR, INDICATORS
from estimators.notices import Notice, Refusal, note, warning
from fertility_atlas.files.values import Values
from fertility_atlas.surveys.catalogue import route_of
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.findings import FindingStatus, LevelDoubt, Topic, as_level_doubt
from fertility_atlas.surveys.layout import Holds
from fertility_atlas.surveys.programme import Programme
from fertility_atlas.surveys.quality.missing_women import age_gap_finding
from fertility_atlas.surveys.quality.settings_checks import check_rows_are_women, settings_warnings
from fertility_atlas.surveys.reading_steps import Reading
from fertility_atlas.surveys.recognition.programmes.catalogue import PROGRAMMES, programme_of


def read_survey(reading: Reading) -> Evidence:
    request = reading.request
    request.require_layout_gives(request.indicator)
    table = reading.table
    roles = Values(
        table, request.survey, request.layout.roles, request.layout.multi_column_roles
    ).roles
    programme = PROGRAMMES.get(programme_of(table) or "") if request.layout.microdata else None
    check_rows_are_women(table, request)
    if (
        programme
        and not request.survey.programme
        and not roles.keys() >= set(request.layout.required)
    ):
        raise _by_hand(table.name, programme, note("Some roles have no column."))
    route = route_of(request)
    found = route.read(reading)
    notices = (
        *settings_warnings(table, request, route, roles, programme),
        *found.notices,
        *reading.notices,
        *_missing_ages(reading, found),
        *_plausibility(reading, found, programme),
    )
    told = {str(notice): Notice(**vars(notice)) for notice in notices}
    doubts = {str(notice): None for notice in notices if isinstance(notice, LevelDoubt)}
    if doubts and "checks" in found.tables:  # a level that is in doubt is not called plausible
        checks = found.tables["checks"]
        is_plausible = (checks["topic"] == Topic.RATES) & (checks["status"] != FindingStatus.DOUBT)
        found = found.with_tables(checks=checks[~is_plausible].reset_index(drop=True))
    return replace(
        found,
        notices=tuple(told.values()),
        level_in_doubt=(*found.level_in_doubt, *(told[text] for text in doubts)),
        matching=reading.matching,
    )


def _by_hand(file: str, programme: Programme, fault: Notice) -> Refusal:
    return Refusal(
        "{fault} {file} is a {programme} file, which can be set up for you: leave out layout and "
        "the other settings of the survey, or upload it again.",
        fault=fault,
        file=file,
        programme=programme.label,
    )


def _is_doubted(found: Evidence, topic: Topic) -> bool:
    checks = found.tables.get("checks", pd.DataFrame(columns=["topic", "status"]))
    return bool(((checks["topic"] == topic) & (checks["status"] == FindingStatus.DOUBT)).any())


def _missing_ages(reading: Reading, found: Evidence) -> list[Notice]:
    """Age groups that the indicator needs and the whole file lacks."""
    ages = found.tables.get("ages", pd.DataFrame())
    needed = INDICATORS[reading.indicator].age_groups
    if ages.empty or not needed or _is_doubted(found, Topic.AGES):
        return []
    missing = [list(range(age, age + 5)) for age in needed if age not in set(ages["age"])]
    if not 0 < len(missing) < len(needed):
        return []
    notice = age_gap_finding(reading.table.name, missing, rate_of(reading.indicator)).notice
    return [notice] if notice else []


def _plausibility(reading: Reading, found: Evidence, programme: Programme | None) -> list[Notice]:
    key = GFR.key if found.measure == ALL_BIRTHS.key else found.measure or reading.indicator
    indicator, direct = INDICATORS[key], found.areas["direct"]
    values = {"file": reading.table.name, "value": found.overall, "unit": Notice(indicator.unit)}
    is_published = reading.request.holds in (Holds.ERRORS, Holds.NOTHING)
    absurd = direct.index[direct > 2 * indicator.impossible]
    if is_published and 0 < len(absurd) < direct.count() / 2:
        raise Refusal(
            "{file}: the estimate of {areas} is impossibly high. Correct it, or list it as a "
            "missing value.",
            file=reading.table.name,
            areas=list(reading.geography.areas["name"][absurd] if reading.geography else absurd),
        )
    if found.overall > indicator.impossible:
        fault = note(
            "{file} gives {value:.1f} {unit} overall, which no population has had.", **values
        )
        if programme and not reading.survey.programme:
            raise _by_hand(reading.table.name, programme, fault)
        raise Refusal(
            "{fault} Check the indicator and the decimal mark. If births are coded as yes and no, "
            "recode them to 1 and 0, and set reference_months to the months that the question "
            "covers.",
            fault=fault,
        )
    if "women_by_age" in found.tables:  # the checks of microdata allow for the size of the sample
        return []
    if 0 < found.overall < indicator.implausibly_low:
        low = warning(
            "{file} gives only {value:.3f} {unit} overall. Check the indicator, the unit "
            "and the reference period.",
            **values,
        )
        return [low if found.measure == ALL_BIRTHS.key else as_level_doubt(low)]
    return []
