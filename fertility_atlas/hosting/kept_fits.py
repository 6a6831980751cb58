"""The fits that an analyst has kept, to set side by side on the Compare page."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from estimators.notices import Notice
from fertility_atlas.results.result import AnalysisResult

MOST_KEPT_FITS = 6


class KeptFit(NamedTuple):
    label: Notice
    result: AnalysisResult


class KeptFits:
    """The latest few fits that were kept, the oldest first. None is held twice."""

    def __init__(self, fits: Iterable[KeptFit] = ()) -> None:
        self._fits = list(fits)

    def __iter__(self) -> Iterator[KeptFit]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def __contains__(self, result: AnalysisResult) -> bool:
        return any(fit.result is result for fit in self._fits)

    def keep(self, label: Notice, result: AnalysisResult) -> None:
        other_fits = [fit for fit in self._fits if fit.result is not result]
        self._fits = [*other_fits, KeptFit(label, result)][-MOST_KEPT_FITS:]

    def clear(self) -> None:
        self._fits.clear()
