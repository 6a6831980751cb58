"""What the model takes from each source, and what it found wrong with it."""

from estimators.notices import Notice
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries import sources


def trusted_for(result: AnalysisResult) -> list[Notice]:
    """What each source is trusted for, in the order of `source_table`."""
    return list(sources.source_table(result)["trusted_for"])
