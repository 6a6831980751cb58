"""Summing women's births and exposure to cells, in one pass over the file."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa

from estimators.direct.cells import AGES, Cells, pair_codes, sum_by
from estimators.notices import Notice
from fertility_atlas.settings.roles import GROUP_ROLES
from fertility_atlas.surveys.scanning.sample_profile import (
    Profile,
    summed_with_profile,
    watched_traits,
    without_profile,
)
from fertility_atlas.surveys.scanning.scan import USED, Scan

_BATCH_ROWS = 200_000


@dataclass(frozen=True, kw_only=True)
class Contribution:
    """SQL for what a row of `rows` adds to the cell of `age`, one of AGES.

    A row that is not USED must appear once. With no cluster column, rows that agree on
    `identity` are identical one-woman clusters.
    """

    rows: str
    age: str
    weight: str
    births: str
    years: str
    women: str = "1"
    identity: tuple[str, ...] = ()
    years_w2: str | None = None  # where the weights are already in `births` and `years`
    interviewed: str | None = None  # whether she is 15-49, if `women` spreads her over ages
    period: str = "0"  # from 0 up, where a row is counted in several
    traits: dict[str, str] = field(default_factory=dict)  # to count women by, for the checks


@dataclass(frozen=True, eq=False)
class Tabulated:
    """Cells for each period, with the same rows. Their areas are still the file's labels.

    In a pass for groups, the last part of a label is the group.
    """

    periods: list[Cells]
    notices: list[Notice]
    women: int  # aged 15-49
    profile: Profile


def age_cell(age: str) -> str:
    """SQL for the cell of an age: single years under 15, and five-year groups from there."""
    return f"(CASE WHEN {age} < 15 THEN floor({age}) ELSE floor({age} / 5) * 5 END)"


def joined_key(keys: list[str]) -> str:
    """SQL for one whole number that stands for several."""
    if not keys:
        return "0"
    if len(keys) == 1:
        return keys[0]
    return f"(hash({', '.join(keys)}) >> 1)::BIGINT"


def _query(scan: Scan, contribution: Contribution, with_squares: bool) -> tuple[str, list[str]]:
    """SQL that sums the contributions to cells, and the names of its sums."""
    weight = contribution.weight
    births = f"({contribution.births})"
    years = f"({contribution.years})"
    sums = {
        "births": f"{weight} * {births}",
        "exposure": f"{weight} * {years}",
        "exposure_w2": contribution.years_w2 or f"{weight} * {weight} * {years}",
    }
    if contribution.women != "1":
        sums["women"] = contribution.women
    if contribution.interviewed:
        sums["interviewed"] = (
            f"CASE WHEN {contribution.interviewed} THEN {contribution.women} ELSE 0 END"
        )
    if with_squares:
        sums |= {
            "yy": f"({weight} * {births}) ** 2",
            "xy": f"{weight} * {weight} * {years} * {births}",
            "xx": f"({weight} * {years}) ** 2",
        }
    has_clusters = "cluster" in scan.roles
    identity = (
        "0"
        if has_clusters
        else f"(hash({', '.join([weight, *contribution.identity])}) >> 1)::BIGINT"
    )
    keys = {name: name for name in scan.sql_names("stratum", "cluster", *GROUP_ROLES)} | {
        "identity": identity,
        "age": f"(CASE WHEN verdict = {USED} THEN {contribution.age} ELSE 0 END)::TINYINT",
        "in_period": f"({contribution.period})::TINYINT",
    }
    traits = contribution.traits | watched_traits(scan) if contribution.traits else {}
    summed = summed_with_profile(scan, contribution.rows, keys, sums, traits)
    selected = ", ".join(
        [
            "verdict",
            f"{scan.label(('area', *GROUP_ROLES))} AS label",
            f"{joined_key(scan.keys('stratum'))} AS stratum",
            f"{joined_key(scan.keys('cluster')) if has_clusters else 'identity'} AS cluster",
            "age",
            "in_period AS period",
            "copies",
            "is_profile",
            *(f"trait_{name}" for name in traits),
            *sums,
        ]
    )
    return f"SELECT {selected} FROM {summed}", list(sums)


class _Numbering:
    """Numbers the labels of one batch after another."""

    def __init__(self) -> None:
        self.number_of_label: dict[object, int] = {}

    def __call__(self, values: pa.ChunkedArray) -> np.ndarray:
        coded = values.combine_chunks().dictionary_encode()
        distinct = coded.dictionary.to_pylist()
        numbers = [
            self.number_of_label.setdefault(value, len(self.number_of_label)) for value in distinct
        ]
        return np.array(numbers, dtype=np.int32)[coded.indices.to_numpy()]

    def renumber_in_order(self, pieces: list[np.ndarray]) -> pd.Index:
        """Renumber by the labels' order, which unlike their arrival is the same in every run."""
        ranks, labels = pd.factorize(pd.Index(list(self.number_of_label)), sort=True)
        pieces[:] = [ranks.astype(np.int32)[piece] for piece in pieces]
        return labels


def tabulate(scan: Scan, contribution: Contribution) -> Tabulated:
    """Sum what each row contributes to cells, and report the rows that were not used."""
    query, sums = _query(
        scan, contribution, with_squares=scan.survey.variance == "independent_ages"
    )
    labels, strata = _Numbering(), _Numbering()
    verdicts = Counter[int]()
    pieces: dict[str, list[np.ndarray]] = {}
    profiles = []
    people_used = 0.0
    count_column = "women" if "women" in sums else "copies"
    for batch in scan.connection.sql(query).to_arrow_reader(_BATCH_ROWS):
        cells, profile = without_profile(pa.Table.from_batches([batch]), count_column)
        profiles.append(profile)
        verdict, copies = cells["verdict"].to_numpy(), cells["copies"].to_numpy()
        verdicts.update(dict(enumerate(np.bincount(verdict, copies).astype(int).tolist())))
        if (verdict != USED).any():
            cells = cells.filter(verdict == USED)
        people_used += cells[count_column].to_numpy()[cells["period"].to_numpy() == 0].sum()
        columns = {
            "label": labels(cells["label"]),
            "stratum": strata(cells["stratum"]),
            "cluster": cells["cluster"].to_numpy().astype(np.int64),
            "copies": cells["copies"].to_numpy().astype(np.int32),
            **{name: cells[name].to_numpy().copy() for name in ("age", "period", *sums)},
        }
        for name, values in columns.items():
            pieces.setdefault(name, []).append(values)
    notices = scan.report(verdicts, people_used)
    strata.renumber_in_order(pieces["stratum"])
    area_labels = labels.renumber_in_order(pieces["label"])
    interviewed = pieces.pop("interviewed", None)
    periods = _cells(pieces, area_labels, "cluster" in scan.roles)
    if interviewed:
        women = sum(piece.sum() for piece in interviewed)
    else:
        women = periods[0].women[:, np.array(periods[0].ages) >= 15].sum()
    filled_profiles = [profile for profile in profiles if len(profile)]
    profile = pd.concat(filled_profiles or profiles, ignore_index=True)
    return Tabulated(periods, notices, round(women), profile)


def _cells(
    pieces: dict[str, list[np.ndarray]], labels: pd.Index, has_clusters: bool
) -> list[Cells]:
    """The cells of each period, from the batches of each column. `pieces` is emptied."""

    def take(name: str) -> np.ndarray:
        return np.concatenate(pieces.pop(name))  # and so free the pieces

    label, stratum, cluster_keys, age, copies = map(
        take, ("label", "stratum", "cluster", "age", "copies")
    )
    cluster, first_of_cluster = pair_codes(stratum, cluster_keys)
    cluster_keys = cluster_keys[first_of_cluster]
    row, first_of_row = pair_codes(label, cluster)
    row_count = len(first_of_row)
    row_copies = np.ones(row_count) if has_clusters else copies[first_of_row].astype(float)
    has_age = np.bincount(age, minlength=AGES[-1] + 1) > 0
    ages = np.flatnonzero(has_age)
    column = (np.cumsum(has_age) - 1).astype(np.int8)[age]

    period = take("period")
    period_count = int(period.max()) + 1
    shape = (period_count, row_count, len(ages))
    cell = np.ravel_multi_index((period, row, column), shape)

    def sum_by_row(values: np.ndarray) -> np.ndarray:
        return np.bincount(cell, values, int(np.prod(shape))).reshape(shape)

    def sum_by_area(values: np.ndarray) -> np.ndarray:
        periods = sum_by_row(values)
        return np.stack([sum_by(label[first_of_row], sums, len(labels)) for sums in periods])

    row_sums = {
        name: sum_by_row(take(name)) / row_copies[:, None]
        for name in ("births", "exposure", "exposure_w2")
    }
    squares = [sum_by_area(take(name)) for name in ("yy", "xy", "xx") if name in pieces]
    women = sum_by_area(take("women") if "women" in pieces else copies)
    return [
        Cells(
            areas=labels,
            ages=tuple(ages.tolist()),
            area=label[first_of_row],
            stratum=stratum[first_of_row],
            cluster=cluster[first_of_row] if has_clusters else np.arange(row_count),
            copies=row_copies,
            women=women[k],
            squares=np.stack([sums[k] for sums in squares], axis=2) if squares else None,
            cluster_keys=cluster_keys if has_clusters else None,
            **{name: sums[k] for name, sums in row_sums.items()},
        )
        for k in range(period_count)
    ]
