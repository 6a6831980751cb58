"""The speed of each task beside its peer, in one run. Linux only.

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
    from benchmarks import census, dashboard, files, peers, sessions, timing

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--peer-python", default=sys.executable)
    arguments = parser.parse_args()
    functions = (
        peers.scaling,
        peers.jackknife,
        peers.direct,
        files.titles,
        files.wide,
        files.spss,
        files.stacked,
        census.women,
        census.roster,
        dashboard.pages,
        dashboard.map_changes,
        sessions.sessions,
        census.full_census,
    )
    benchmarks = {
        "fay_herriot": partial(peers.fay_herriot, peer_python=arguments.peer_python),
        **{function.__name__: function for function in functions},
    }
    if unknown := set(arguments.names) - benchmarks.keys():
        parser.error(f"unknown: {', '.join(unknown)}; choose from {', '.join(benchmarks)}")
    print(timing.hardware(), flush=True)
    default_names = [name for name in benchmarks if name != "full_census"]
    for name in arguments.names or default_names:
        with tempfile.TemporaryDirectory() as folder:
            benchmarks[name](Path(folder))


if __name__ == "__main__":
    main()
