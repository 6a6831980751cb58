"""Set up a private environment, then open the dashboard.

python start.py             open the dashboard
python start.py test quick  run the tests that need no browser and take moments
python start.py test        run every test
python start.py ARGS...     the same as `fertility-atlas ARGS...`
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)
EVERY_CORE = ["--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal"]
QUICK = ["-m", "not slow", "--ignore=tests/browser"]


def install(requirements: str) -> None:
    """Install the pinned packages and the project, unless this very list is installed."""
    wanted = (ROOT / requirements).read_bytes() + (ROOT / "pyproject.toml").read_bytes()
    digest = hashlib.sha256(wanted + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / (requirements + ".installed")
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == digest:
        return
    print("Installing what Fertility Atlas needs. This takes a few minutes, once.", flush=True)
    venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet"]
    subprocess.run([*pip, "-r", str(ROOT / requirements)], check=True)
    subprocess.run([*pip, "--no-deps", "--editable", str(ROOT)], check=True)
    stamp.write_text(digest)


def main(arguments: list) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("Fertility Atlas needs Python 3.11 or later. Install it from python.org.")
    testing = arguments[:1] == ["test"]
    try:
        install("requirements-dev.txt" if testing else "requirements.txt")
    except subprocess.CalledProcessError:
        sys.exit("Installing failed: see above. Check the internet connection and run this again.")
    try:
        if testing:
            chosen = QUICK + arguments[2:] if arguments[1:2] == ["quick"] else arguments[1:]
            return subprocess.call([str(PYTHON), "-m", "pytest", *EVERY_CORE, *chosen], cwd=ROOT)
        return subprocess.call([str(PYTHON), "-m", "fertility_atlas", *arguments])
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
