"""District fertility estimates and maps. The public API is `run` and `Refusal`."""

from pathlib import Path
from typing import TYPE_CHECKING

from estimators.notices import Refusal
from fertility_atlas.version import __version__ as __version__

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Refusal", "run"]


def run(analysis_file: str | Path) -> "pd.DataFrame":
    """Run an analysis, as `fertility-atlas run` does, but write nothing.

    Args:
        analysis_file: An analysis file (.toml), whose files are looked for beside it, or a saved
            analysis (.atlas).

    Returns:
        A DataFrame with a row for each area and the columns of estimates.csv, among them `area`,
        `estimate`, and the 95% interval `lower` to `upper`. Its `attrs["warnings"]` holds the
        warnings, as text.

    Raises:
        Refusal: The files cannot give a trustworthy answer. The message names the remedy.
    """
    from fertility_atlas.export.tables import estimates
    from fertility_atlas.saved.atlas_file import open_analysis

    with open_analysis(Path(analysis_file)) as (analysis, runner):
        result = runner.run(analysis)
    table = estimates(result)
    table.attrs["warnings"] = [str(notice) for notice in result.warnings]
    return table
