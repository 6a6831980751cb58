"""Which rounds belong to one source, and where each source is used."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from estimators.joint.counts.sources import nature_of
from estimators.notices import Refusal, note
from fertility_atlas.surveys.catalogue import LAYOUTS
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.rounds.survey_round import Round
from geodata.geography import Geography

_SUMMED_KINDS = ("counts", "estimates")


def kind_of(survey: Round) -> str:
    """How a round's births were counted, whatever the layout of its file."""
    tables = survey.past().tables
    rows = tables.get("panel", tables.get("published", pd.DataFrame()))
    return str(rows["kind"].iloc[0]) if len(rows) else "estimates"


def table_of_rounds(rounds: Sequence[Round], references: Sequence[Round]) -> pd.DataFrame:
    """A row a round: `survey`, `file`, `source`, `nature`, and whether it `is_reference`.

    A source is a programme, or no named one, and a way of counting births. A table of counts or
    estimates that names a survey's programme is that survey in another layout.
    """
    table = pd.DataFrame(
        {
            "survey": [survey.name for survey in rounds],
            "file": [survey.file for survey in rounds],
            "programme": ["" if survey.source in LAYOUTS else survey.source for survey in rounds],
            "kind": list(map(kind_of, rounds)),
        }
    )
    is_repeated = table["survey"].duplicated(keep=False)
    table.loc[is_repeated, "survey"] += " " + pd.Series([survey.source for survey in rounds])
    is_summed = table["kind"].isin(_SUMMED_KINDS)
    is_microdata = ~is_summed & (table["kind"] != "official") & (table["programme"] != "")
    programme_kind = table["programme"].map(
        table[is_microdata].groupby("programme")["kind"].first()
    )
    method = table["kind"].mask(is_summed & programme_kind.notna(), programme_kind)
    table["source"] = table["programme"] + "/" + method
    table["nature"] = table.groupby("source")["kind"].transform(nature_of)
    reference_rows = table[[survey in references for survey in rounds]]
    if reference_rows["source"].nunique() > 1:
        raise Refusal(
            "Only one source can set the level, and several are marked as the reference: {files}. "
            "Keep the mark on one.",
            files=list(reference_rows["file"].unique()),
        )
    table["is_reference"] = table["source"].isin(reference_rows["source"])
    return table[["survey", "file", "source", "nature", "is_reference"]]


def in_surveyed_provinces(evidence: Evidence, geography: Geography | None) -> Evidence:
    """The evidence less the areas of provinces that only a national table or register covers.

    There, the ages and years would all be borrowed from another province's survey.
    """
    rounds = evidence.tables.get("rounds")
    if geography is None or rounds is None:
        return evidence
    is_sample = rounds["nature"] == "sample"
    if is_sample.all():
        return evidence
    rows = pd.concat(
        [
            evidence.tables[name][["area", "source"]]
            for name in ("panel", "published")
            if name in evidence.tables
        ]
    )
    province = geography.areas["province"]
    surveyed_areas = rows["area"][rows["source"].isin(rounds["source"][is_sample])]
    surveyed_provinces = province[surveyed_areas].unique()
    areas_outside = evidence.areas.index[~province[evidence.areas.index].isin(surveyed_provinces)]
    if not len(surveyed_provinces) or areas_outside.empty:
        return evidence
    notice = note(
        "{files}: left out {count:area|areas} in provinces that no survey covers. To estimate "
        'such areas too, set “Areas to estimate” to “All on the map” (coverage = "map").',
        files=list(rounds["file"][~is_sample].unique()),
        count=len(areas_outside),
    )
    return replace(evidence.without(areas_outside), notices=(*evidence.notices, notice))
