"""From a survey file to the evidence on each area, by the route that its layout gives."""

from dataclasses import replace

from estimators.notices import Notice, Refusal, warning
from fertility_atlas.indicators import INDICATORS
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.layout import Holds
from fertility_atlas.surveys.reading import Reading


def read_survey(reading: Reading) -> Evidence:
    request = reading.request
    if request.indicator not in request.layout.indicators:
        raise Refusal(
            "The layout {layout} cannot give the indicator {indicator}. Choose one of: {allowed}.",
            layout=request.survey.layout,
            indicator=request.indicator,
            allowed=", ".join(request.layout.indicators),
        )
    found = request.route.read(reading)
    notices = (*reading.notices, *found.notices, *_plausibility(reading, found))
    return replace(found, notices=notices, matching=reading.matching)


def _plausibility(reading: Reading, found: Evidence) -> list[Notice]:
    indicator, direct = INDICATORS[reading.indicator], found.areas["direct"]
    values = {"file": reading.table.name, "value": found.overall, "unit": Notice(indicator.unit)}
    is_published = reading.request.holds == Holds.ERRORS
    absurd = direct.index[direct > 2 * indicator.impossible]
    if is_published and 0 < len(absurd) < direct.count() / 2:
        raise Refusal(
            "{file}: the estimate of {areas} is impossibly high. Correct it, or list it as a "
            "missing value.",
            file=reading.table.name,
            areas=list(reading.geography.areas["name"][absurd] if reading.geography else absurd),
        )
    if found.overall > indicator.impossible:
        raise Refusal(
            "{file} gives {value:.1f} {unit} overall, which no population has had. Check the "
            "indicator, the reference period and the decimal mark. If births are coded as yes "
            "and no, recode them to 1 and 0.",
            **values,
        )
    if 0 < found.overall < {"tfr": 0.5, "afr": 0.5, "gfr": 10}.get(reading.indicator, 0):
        return [
            warning(
                "{file} gives only {value:.3f} {unit} overall. Check the indicator, the unit "
                "and the reference period.",
                **values,
            )
        ]
    return []
