"""The table of survey programmes."""

from fertility_atlas.files.table import Table
from fertility_atlas.surveys.recognition.programmes import dhs, ipums, mics, susenas

PROGRAMMES = {
    "susenas": susenas.PROGRAMME,
    "dhs": dhs.PROGRAMME,
    "mics": mics.PROGRAMME,
    "ipums": ipums.PROGRAMME,
}


def programme_of(table: Table) -> str | None:
    """The key of the programme that a file comes from, by its columns."""
    return next((key for key, programme in PROGRAMMES.items() if programme.matches(table)), None)
