"""From a survey file to the evidence on each area, by the route that its layout gives."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from estimators.direct.rates import rate_of
from estimators.indicators import ALL_BIRTHS, GFR, INDICATORS
from estimators.notices import Notice, Refusal, note, warning
from fertility_atlas.files.filtered_rows import kept_rows
from fertility_atlas.files.parsed_columns import Values
from fertility_atlas.surveys.catalogue import route_of
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.findings import FindingStatus, LevelDoubt, Topic, as_level_doubt
from fertility_atlas.surveys.layout import Holds
from fertility_atlas.surveys.programme import Programme
from fertility_atlas.surveys.quality.missing_women import age_gap_finding
from fertility_atlas.surveys.quality.settings_checks import check_rows_are_women, settings_warnings
from fertility_atlas.surveys.recognition.programmes.catalogue import PROGRAMMES, programme_of
from fertility_atlas.surveys.route_steps import Reading
from fertility_atlas.surveys.scanning.scan import InvalidRows


def read_survey(reading: Reading) -> Evidence:
    """Read a file by its route, and check the settings and the rates that come of it.

    The refusal of one round of a stacked file names that round's year.
    """
    try:
        return _checked_evidence(reading)
    except Refusal as refusal:
        values = refusal.notice.values
        # The other kinds ask a question about the whole file.
        is_about_rows = type(refusal) in (Refusal, InvalidRows)
        if is_about_rows and values.get("file") == reading.table.name and _is_stacked(reading):
            values = values | {"file": f"{reading.table.name} ({reading.survey.year})"}
            raise type(refusal)(refusal.notice.template, **values) from refusal
        raise


def _is_stacked(reading: Reading) -> bool:
    """Whether the survey is one dated round of a file that holds others too."""
    table, survey = reading.table, reading.survey
    columns = table.resolve(survey.columns.get("year", []))
    if not (columns and survey.year):
        return False
    return len(kept_rows(table, survey).tally(columns)) < len(table.tally(columns))


def _checked_evidence(reading: Reading) -> Evidence:
    request = reading.request
    request.require_layout_gives(request.indicator)
    table = reading.table
    roles = Values(
        table, request.survey, request.layout.roles, request.layout.multi_column_roles
    ).roles
    programme = PROGRAMMES.get(programme_of(table) or "") if request.layout.microdata else None
    check_rows_are_women(table, request)
    lacks_roles = not roles.keys() >= set(request.layout.required)
    if programme and not request.survey.programme and lacks_roles:
        raise _advise_automatic_setup(table.name, programme, note("Some roles have no column."))
    route = route_of(request)
    evidence = route.read(reading)
    notices = (
        *settings_warnings(table, request, route, roles, programme),
        *evidence.notices,
        *reading.notices,
        *_missing_age_warnings(reading, evidence),
        *_check_plausibility(reading, evidence, programme),
    )
    return replace(_with_notices(evidence, notices), matching=reading.matching)


def _with_notices(evidence: Evidence, notices: Sequence[Notice]) -> Evidence:
    """The evidence with each notice once, and with those that put its level in doubt listed."""
    notice_by_text = {str(notice): Notice(**vars(notice)) for notice in notices}
    doubt_texts = dict.fromkeys(str(notice) for notice in notices if isinstance(notice, LevelDoubt))
    if doubt_texts and "checks" in evidence.tables:
        # A level that is in doubt is not called plausible.
        checks = evidence.tables["checks"]
        is_plausible = (checks["topic"] == Topic.RATES) & (checks["status"] != FindingStatus.DOUBT)
        evidence = evidence.with_tables(checks=checks[~is_plausible].reset_index(drop=True))
    return replace(
        evidence,
        notices=tuple(notice_by_text.values()),
        level_in_doubt=(*evidence.level_in_doubt, *(notice_by_text[text] for text in doubt_texts)),
    )


def _advise_automatic_setup(file: str, programme: Programme, fault: Notice) -> Refusal:
    return Refusal(
        "{fault} {file} comes from {programme}, so it can be set up for you. Upload it again, or "
        "leave out layout and the survey's other settings in the analysis file.",
        fault=fault,
        file=file,
        programme=programme.label,
    )


def _is_doubted(evidence: Evidence, topic: Topic) -> bool:
    checks = evidence.tables.get("checks", pd.DataFrame(columns=["topic", "status"]))
    return bool(((checks["topic"] == topic) & (checks["status"] == FindingStatus.DOUBT)).any())


def _missing_age_warnings(reading: Reading, evidence: Evidence) -> list[Notice]:
    """A warning of age groups that the indicator needs and the whole file lacks."""
    ages = evidence.tables.get("ages", pd.DataFrame())
    needed_groups = INDICATORS[reading.indicator].age_groups
    if ages.empty or not needed_groups or _is_doubted(evidence, Topic.AGES):
        return []
    missing_groups = [
        list(range(age, age + 5)) for age in needed_groups if age not in set(ages["age"])
    ]
    if not missing_groups or len(missing_groups) == len(needed_groups):
        return []
    notice = age_gap_finding(reading.table.name, missing_groups, rate_of(reading.indicator)).notice
    return [notice] if notice else []


def _check_plausibility(
    reading: Reading, evidence: Evidence, programme: Programme | None
) -> list[Notice]:
    """Refuse rates that are impossibly high, and warn of those that are implausibly low."""
    key = evidence.measure or reading.indicator
    if key == ALL_BIRTHS.key:
        key = GFR.key
    indicator = INDICATORS[key]
    direct = evidence.areas["direct"]
    fields = {"file": reading.table.name, "value": evidence.overall, "unit": Notice(indicator.unit)}
    is_published = reading.request.holds in (Holds.ERRORS, Holds.NOTHING)
    impossible_areas = direct.index[direct > 2 * indicator.impossible]
    if is_published and 0 < len(impossible_areas) < direct.count() / 2:
        raise Refusal(
            "{file}: the estimate is impossibly high for {areas}. Correct each "
            "such figure, or list it as a missing value.",
            file=reading.table.name,
            areas=list(map(reading.name_of, impossible_areas)),
        )
    if evidence.overall > indicator.impossible:
        fault = note(
            "{file} gives {value:.1f} {unit} overall, which no population has had.", **fields
        )
        if programme and not reading.survey.programme:
            raise _advise_automatic_setup(reading.table.name, programme, fault)
        raise Refusal(
            "{fault} Check the indicator and the decimal mark. If births are coded as yes and no, "
            "recode them to 1 and 0, and set the reference period (reference_months) to the "
            "months that the question covers.",
            fault=fault,
        )
    # Microdata have their own checks, which allow for the size of the sample.
    if "women_by_age" in evidence.tables:
        return []
    if 0 < evidence.overall < indicator.implausibly_low:
        too_low = warning(
            "{file} gives only {value:.3f} {unit} overall. Check the indicator, the unit "
            "and the reference period.",
            **fields,
        )
        return [too_low if evidence.measure == ALL_BIRTHS.key else as_level_doubt(too_low)]
    return []
