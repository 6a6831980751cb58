"""Each piece of work beside its peer, in one run. Linux only.

    python -m benchmarks.speed [NAME ...] [--peer-python PYTHON]

It needs the test requirements, GNU time, Chromium, R with the survey package, and a Python of
3.12 or later that has svy-sae. `full_census` runs only when it is named.
"""

import argparse
import os
import sys
import tempfile
from functools import partial
from pathlib import Path


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the product does, before numpy loads
    from benchmarks import census, common, dashboard, files, peers

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--peer-python", default=sys.executable)
    arguments = parser.parse_args()
    measures = (
        peers.scaling,
        peers.jackknife,
        peers.direct,
        *files.MEASURES,
        census.women,
        census.roster,
        dashboard.pages,
        dashboard.map_changes,
        dashboard.sessions,
        census.full_census,
    )
    named = {
        "fay_herriot": partial(peers.fay_herriot, peer_python=arguments.peer_python),
        **{own.__name__: own for own in measures},
    }
    if unknown := set(arguments.names) - named.keys():
        parser.error(f"unknown: {', '.join(unknown)}; choose from {', '.join(named)}")
    print(common.hardware(), flush=True)
    for name in arguments.names or list(named)[:-1]:
        with tempfile.TemporaryDirectory() as folder:
            named[name](Path(folder))


if __name__ == "__main__":
    main()
