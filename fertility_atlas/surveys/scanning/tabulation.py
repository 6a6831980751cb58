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


@dataclass(frozen=True)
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
    return f"(CASE WHEN {age} < 15 THEN floor({age}) ELSE floor({age} / 5) * 5 END)"


def joined_key(keys: list[str]) -> str:
    return keys[0] if len(keys) == 1 else f"(hash({', '.join(keys)}) >> 1)::BIGINT" if keys else "0"


def _query(scan: Scan, part: Contribution, squares: bool) -> tuple[str, list[str]]:
    w, y, x = part.weight, f"({part.births})", f"({part.years})"
    sums = {
        "births": f"{w} * {y}",
        "exposure": f"{w} * {x}",
        "exposure_w2": part.years_w2 or f"{w} * {w} * {x}",
    }
    if part.women != "1":
        sums["women"] = part.women
    if part.interviewed:
        sums["interviewed"] = f"CASE WHEN {part.interviewed} THEN {part.women} ELSE 0 END"
    if squares:
        sums |= {
            "yy": f"({w} * {y}) ** 2",
            "xy": f"{w} * {w} * {x} * {y}",
            "xx": f"({w} * {x}) ** 2",
        }
    clustered = "cluster" in scan.roles
    identity = "0" if clustered else f"(hash({', '.join([w, *part.identity])}) >> 1)::BIGINT"
    keys = {raw: raw for raw in scan.raw("stratum", "cluster", *GROUP_ROLES)} | {
        "identity": identity,
        "age": f"(CASE WHEN verdict = {USED} THEN {part.age} ELSE 0 END)::TINYINT",
        "in_period": f"({part.period})::TINYINT",
    }
    traits = part.traits | watched_traits(scan) if part.traits else {}
    inner = summed_with_profile(scan, part.rows, keys, sums, traits)
    outer = ", ".join(
        [
            "verdict",
            f"{scan.label(('area', *GROUP_ROLES))} AS label",
            f"{joined_key(scan.keys('stratum'))} AS stratum",
            f"{joined_key(scan.keys('cluster')) if clustered else 'identity'} AS cluster",
            "age",
            "in_period AS period",
            "copies",
            "is_profile",
            *(f"trait_{name}" for name in traits),
            *sums,
        ]
    )
    return f"SELECT {outer} FROM {inner}", list(sums)


class _Numbering:
    """Numbers the labels of one batch after another."""

    def __init__(self) -> None:
        self.known: dict[object, int] = {}

    def __call__(self, values: pa.ChunkedArray) -> np.ndarray:
        coded = values.combine_chunks().dictionary_encode()
        distinct = coded.dictionary.to_pylist()
        numbers = [self.known.setdefault(value, len(self.known)) for value in distinct]
        return np.array(numbers, dtype=np.int32)[coded.indices.to_numpy()]

    def in_order(self, pieces: list[np.ndarray]) -> pd.Index:
        """Renumber by the labels' order, which unlike their arrival is the same in every run."""
        ranks, labels = pd.factorize(pd.Index(list(self.known)), sort=True)
        pieces[:] = [ranks.astype(np.int32)[piece] for piece in pieces]
        return labels


def tabulate(scan: Scan, part: Contribution) -> Tabulated:
    query, sums = _query(scan, part, scan.survey.variance == "independent_ages")
    labels, strata, verdicts = _Numbering(), _Numbering(), Counter[int]()
    pieces: dict[str, list[np.ndarray]] = {}
    profiles, used, people = [], 0.0, "women" if "women" in sums else "copies"
    for batch in scan.connection.sql(query).to_arrow_reader(_BATCH_ROWS):
        cells, profile = without_profile(pa.Table.from_batches([batch]), people)
        profiles.append(profile)
        verdict, copies = cells["verdict"].to_numpy(), cells["copies"].to_numpy()
        verdicts.update(dict(enumerate(np.bincount(verdict, copies).astype(int).tolist())))
        if (verdict != USED).any():
            cells = cells.filter(verdict == USED)
        used += cells[people].to_numpy()[cells["period"].to_numpy() == 0].sum()
        columns = {
            "label": labels(cells["label"]),
            "stratum": strata(cells["stratum"]),
            "cluster": cells["cluster"].to_numpy().astype(np.int64),
            "copies": cells["copies"].to_numpy().astype(np.int32),
            **{name: cells[name].to_numpy().copy() for name in ("age", "period", *sums)},
        }
        for name, values in columns.items():
            pieces.setdefault(name, []).append(values)
    notices = scan.report(verdicts, used)
    strata.in_order(pieces["stratum"])
    names = labels.in_order(pieces["label"])
    interviewed = pieces.pop("interviewed", None)
    periods = _cells(pieces, names, "cluster" in scan.roles)
    women = interviewed or [periods[0].women[:, np.array(periods[0].ages) >= 15]]
    profile = pd.concat([part for part in profiles if len(part)] or profiles, ignore_index=True)
    return Tabulated(periods, notices, round(sum(piece.sum() for piece in women)), profile)


def _cells(pieces: dict[str, list[np.ndarray]], labels: pd.Index, clustered: bool) -> list[Cells]:
    def take(name: str) -> np.ndarray:
        return np.concatenate(pieces.pop(name))  # and so free the pieces

    label, stratum, cluster, age, copies = map(
        take, ("label", "stratum", "cluster", "age", "copies")
    )
    keys = cluster
    cluster, first = pair_codes(stratum, keys)
    keys = keys[first]
    row, first = pair_codes(label, cluster)
    present = np.bincount(age, minlength=AGES[-1] + 1) > 0
    ages, column = np.flatnonzero(present), (np.cumsum(present) - 1).astype(np.int8)[age]
    row_copies = np.ones(len(first)) if clustered else copies[first].astype(float)

    period = take("period")
    shape = (int(period.max()) + 1, len(first), len(ages))
    cell = np.ravel_multi_index((period, row, column), shape)

    def table(values: np.ndarray) -> np.ndarray:
        return np.bincount(cell, values, int(np.prod(shape))).reshape(shape)

    def by_area(values: np.ndarray) -> np.ndarray:
        return np.stack([sum_by(label[first], own, len(labels)) for own in table(values)])

    by_row = {
        name: table(take(name)) / row_copies[:, None]
        for name in ("births", "exposure", "exposure_w2")
    }
    squares = [by_area(take(name)) for name in ("yy", "xy", "xx") if name in pieces]
    women = by_area(take("women") if "women" in pieces else copies)
    return [
        Cells(
            areas=labels,
            ages=tuple(ages.tolist()),
            area=label[first],
            stratum=stratum[first],
            cluster=cluster[first] if clustered else np.arange(len(first)),
            copies=row_copies,
            women=women[k],
            squares=np.stack([own[k] for own in squares], axis=2) if squares else None,
            cluster_keys=keys if clustered else None,
            **{name: own[k] for name, own in by_row.items()},
        )
        for k in range(shape[0])
    ]
