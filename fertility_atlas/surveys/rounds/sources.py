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
    """How its births were counted, whatever the layout of its file."""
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
    repeated = table["survey"].duplicated(keep=False)
    table.loc[repeated, "survey"] += " " + pd.Series([survey.source for survey in rounds])
    is_summed = table["kind"].isin(_SUMMED_KINDS)
    is_microdata = ~is_summed & (table["kind"] != "official") & (table["programme"] != "")
    of_programme = table["programme"].map(table[is_microdata].groupby("programme")["kind"].first())
    method = table["kind"].mask(is_summed & of_programme.notna(), of_programme)
    table["source"] = table["programme"] + "/" + method
    table["nature"] = table.groupby("source")["kind"].transform(nature_of)
    marked = table[[survey in references for survey in rounds]]
    if marked["source"].nunique() > 1:
        raise Refusal(
            "Only one source can set the level, and several are marked as the reference: {files}. "
            "Keep the mark on one.",
            files=list(marked["file"].unique()),
        )
    table["is_reference"] = table["source"].isin(marked["source"])
    return table[["survey", "file", "source", "nature", "is_reference"]]


def in_surveyed_provinces(found: Evidence, geography: Geography | None) -> Evidence:
    """A national table or register beside one province's survey is used in that province alone.

    Elsewhere, the ages and years would all be borrowed from it.
    """
    rounds = found.tables.get("rounds")
    if geography is None or rounds is None or (is_sample := rounds["nature"] == "sample").all():
        return found
    rows = pd.concat(
        [
            found.tables[name][["area", "source"]]
            for name in ("panel", "published")
            if name in found.tables
        ]
    )
    province = geography.areas["province"]
    surveyed = province[rows["area"][rows["source"].isin(rounds["source"][is_sample])]].unique()
    outside = found.areas.index[~province[found.areas.index].isin(surveyed)]
    if not len(surveyed) or outside.empty:
        return found
    notice = note(
        "{files}: left out {count:area|areas} in provinces that no survey covers. To estimate them "
        "too, let the analysis cover the whole map (coverage).",
        files=list(rounds["file"][~is_sample].unique()),
        count=len(outside),
    )
    return replace(found.without(outside), notices=(*found.notices, notice))
