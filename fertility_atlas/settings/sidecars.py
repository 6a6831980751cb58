"""Formats that come as two files."""

import re

# Fixed-width data has a codebook, and a shapefile keeps its columns in a dBase table.
_SIDECARS = {r"\.dat(\.gz)?": ".xml", r"\.shp": ".dbf"}


def sidecar_of(file: str) -> str | None:
    """The name of the file that must lie beside this one, if its format has one."""
    for ending, sidecar_ending in _SIDECARS.items():
        if match := re.search(f"{ending}$", file, re.IGNORECASE):
            stem = file[: match.start()]
            return stem + (sidecar_ending.upper() if match[0].isupper() else sidecar_ending)
    return None
