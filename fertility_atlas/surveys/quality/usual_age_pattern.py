"""A middling age pattern of fertility, to say roughly how much a gap in a file matters."""

import numpy as np

AGES = np.arange(50)
# Relative to the peak. Round figures: no test rests on them alone.
USUAL_RATES = np.interp(AGES + 0.5, [14, 17, 21, 27, 35, 42, 48], [0, 0.25, 0.8, 1, 0.6, 0.17, 0])


def relative_error_without(
    missing: list[int], groups: tuple[tuple[int, int], ...], years: float
) -> float:
    """The relative error of a rate over age `groups`, if women now of the `missing` ages are not
    seen. Women count at their ages in the last `years`, or with 0 at their present age."""
    is_in_file = ~np.isin(np.arange(len(AGES) + 16), missing)
    years_back = np.arange(0.05, years, 0.1) if years else np.zeros(1)
    # By age at the time, two points within that year of age, and time before the interview.
    age_at_interview = np.floor(AGES[:, None, None] + [[0.25], [0.75]] + years_back).astype(int)
    is_eligible = age_at_interview < len(AGES)
    exposure_with_gap = (is_in_file[age_at_interview] & is_eligible).mean(axis=(1, 2))
    full_exposure = is_eligible.mean(axis=(1, 2))

    def summed_rates(exposure: np.ndarray) -> float:
        return sum(
            USUAL_RATES[first:stop] @ exposure[first:stop] / max(exposure[first:stop].sum(), 1e-9)
            for first, stop in groups
        )

    return summed_rates(exposure_with_gap) / summed_rates(full_exposure) - 1
