"""Equation (16) against known truths. The counts are their expectations, so nothing is chance."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from estimators.joint.counts.grid import with_periods
from estimators.joint.posterior.summaries import Rates
from estimators.joint.terms import distortions
from tests.estimators.joint.worlds import FIRST, SCHEDULE, counted, fit_counts, names

AREAS, TFR = 6, 5 * SCHEDULE.sum()
EVERYWHERE = np.full((1, AREAS), 1 / AREAS)


def recalled(kind, times, last, seen=1, women=20_000):
    """One survey of unchanging rates. `times` and `seen` are by years before, and by age."""
    times = np.broadcast_to(np.reshape(times, (len(times), -1)), (len(times), 7))
    exposure = women * np.broadcast_to(seen, times.shape)
    return [
        counted(
            np.tile(SCHEDULE * times[back] * exposure[back], (AREAS, 1)),
            np.tile(exposure[back], (AREAS, 1)),
            last - back,
            kind=kind,
            survey=f"round {last}",
            years_before=back,
        )
        for back in range(len(times))
    ]


def overall(model, measure, year):
    return Rates(model.posterior()).mean(measure, [FIRST + year], EVERYWHERE)


def test_an_age_group_that_is_seen_in_part_does_not_make_a_trend():
    """Women under 50 show only the younger, more fertile, part of 45-49 in earlier years."""
    seen = np.ones((5, 7))
    seen[:, 6] = [0.9, 0.7, 0.5, 0.3, 0.1]
    model = fit_counts(recalled("history", np.exp(1.2 * (1 - seen)), 4, seen, 200_000), AREAS)
    (partly_seen,) = model.distortions.with_fault("s", "partly_seen")
    assert partly_seen.size == approx(1.2, rel=0.15)
    assert sorted(set(partly_seen.column.round(6))) == approx([0, 0.1, 0.3, 0.5, 0.7, 0.9])
    for year in (0, 4):
        assert overall(model, 45, year).mean == approx(1000 * SCHEDULE[6], rel=0.15)


def test_the_age_limit_is_found_from_the_year_in_which_the_oldest_group_ends():
    seen = np.ones((8, 7))
    seen[:, 6] = [0.9, 0.7, 0.5, 0.3, 0.1, 0, 0, 0]
    seen[5:, 5] = [0.9, 0.7, 0.5]
    model = fit_counts(recalled("history", np.ones(8), 7, seen), AREAS)
    forties, oldest = model.distortions.with_fault("s", "partly_seen")
    assert sorted(set(forties.column.round(6))) == approx([0, 0.1, 0.3, 0.5])
    assert oldest.column.max() == approx(0.9)


def test_no_age_group_is_partly_seen_where_older_women_were_asked():
    model = fit_counts(recalled("history", np.ones(5), 4), AREAS)
    assert not model.distortions.with_fault("s", "partly_seen")


@pytest.mark.parametrize("counted_share", [0.8, 1])
def test_a_later_roster_shows_whether_infants_were_missed(counted_share):
    times = np.where(np.arange(7) < 3, counted_share, 1)
    model = fit_counts(recalled("roster", times, 6) + recalled("roster", times, 9), AREAS)
    missed = [
        np.exp(-distortion.size)
        for distortion in model.distortions.with_fault("s", "missed_infants")
    ]
    assert missed == ([] if counted_share == 1 else [approx(0.8, abs=0.04)])
    assert all(
        distortion.prior_sd == 0.15
        for distortion in model.distortions.with_fault("s", "missed_infants")
    )
    assert overall(model, "tfr", 9).mean == approx(TFR, rel=0.05)


def test_children_heaped_on_one_age_make_no_baby_boom():
    times = [0.9, 1.1, 1, 1, 1, 1.25, 1, 1]
    model = fit_counts(recalled("roster", times, 7), AREAS)
    tfr = np.array([overall(model, "tfr", year).mean.item() for year in range(8)])
    assert np.abs(np.diff(np.log(tfr))).max() < 0.03
    assert tfr[-3:].mean() == approx(TFR, rel=0.01)


def test_births_dated_a_year_too_early_are_moved_back():
    """Each by the size that its prior expects, which then takes back a part."""
    sizes, times = {2: 0.02, 5: 0.1, 6: 0.05}, np.ones(9)
    for years_before, size in sizes.items():
        times[[years_before - 1, years_before]] *= np.exp([-size, size])
    model = fit_counts(recalled("history", times, 8), AREAS)
    for distortion in model.distortions.with_fault("s", "displaced"):
        assert 0.6 < distortion.size / sizes.pop(distortion.years_before) < 1
    assert not sizes
    assert [overall(model, "tfr", k).mean.item() for k in range(9)] == approx([TFR] * 9, rel=0.015)


def test_an_earlier_round_shows_how_many_births_were_omitted():
    times = np.exp(-0.02 * (np.arange(10) - 2).clip(0))
    model = fit_counts(recalled("history", times, 9) + recalled("history", times[:3], 2), AREAS)
    (omitted,) = model.distortions.with_fault("s", "omitted")
    assert omitted.size == approx(0.02, rel=0.25)
    assert overall(model, "tfr", 3).mean == approx(TFR, rel=0.02)


def test_what_one_history_cannot_tell_stays_in_doubt():
    """Omission of 0.01 a year, over seven years beyond the trusted ones, makes an error of 7%."""
    model = fit_counts(recalled("history", np.ones(10), 9), AREAS)
    shares = SCHEDULE / SCHEDULE.sum()
    added_sd = np.linalg.norm(shares @ model.distortions.loadings.reshape(10, 7, -1), axis=1)
    assert 0.06 < added_sd[0] < 0.09 and added_sd[-1] < 0.01
    first, last = (overall(model, "tfr", year) for year in (0, 9))
    assert (first.se / TFR) ** 2 - (last.se / TFR) ** 2 == approx(added_sd[0] ** 2, rel=0.2)
    assert first.mean == approx(TFR, rel=0.01)
    ahead = model.posterior(2)._distortion_loadings.reshape(12, 7, -1)
    assert np.array_equal(ahead[11], ahead[9])


@pytest.mark.parametrize(("kind", "misaged_sd"), [("history", 0.005), ("roster", 0.015)])
def test_each_error_has_the_pages_column_and_size(kind, misaged_sd):
    """Together, as the prior covariance of the log counts."""
    seen = np.ones((7, 7))
    seen[:, 6] = [0.9, 0.7, 0.5, 0.3, 0.1, 0, 0]
    counts = with_periods(pd.concat(recalled(kind, np.ones(7), 6, seen), ignore_index=True))
    waves = counts.drop_duplicates(["years_before", "age"]).reset_index(drop=True)
    back, age = waves["years_before"].to_numpy(), waves["age"].to_numpy()
    beyond, same_age, same_year = (back - 2).clip(0), age[:, None] == age, back[:, None] == back
    misaged = misaged_sd * beyond * np.where((age < 20) | (age >= 40), 3, 1)
    unseen = ((age + 5 - (49.5 - back)) / 5).clip(0)
    expected = 0.01**2 * np.outer(beyond, beyond) + same_age * np.outer(unseen, unseen)
    expected += np.outer(misaged, misaged) * same_age * (1 + same_year)
    if kind == "roster":
        expected += 0.08**2 * (same_year - np.outer(back < 3, back < 3) / 3)
    else:
        for year, size in {2: 0.02, 5: 0.1, 6: 0.05}.items():
            moved = size * (back == year) - size * (back == year - 1)
            expected += np.outer(moved, moved)
    columns = np.array(
        [
            distortion.prior_sd * distortion.column
            for distortion in distortions._candidate_distortions(waves)
        ]
    )
    assert np.allclose(columns.T @ columns, expected)


def test_a_later_round_in_the_most_fertile_areas_is_no_sign_of_omission():
    levels = np.repeat([[0.7], [1.3]], AREAS // 2, axis=0)
    tables = recalled("history", np.ones(8), 7), recalled("history", np.ones(3), 2)
    later, earlier = (pd.concat(rows, ignore_index=True) for rows in tables)
    counts = pd.concat([later[later["area"] >= "a0003"], earlier], ignore_index=True)
    counts["births"] *= levels[names(AREAS).get_indexer(counts["area"]), 0]
    (omitted,) = fit_counts([counts], AREAS).distortions.with_fault("s", "omitted")
    assert abs(omitted.size) < 0.001
