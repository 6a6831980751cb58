"""Set up a private environment, then open the dashboard.

python start.py             open the dashboard
python start.py test quick  run the tests that need no browser and take moments
python start.py test        run every test
python start.py ARGS...     the same as `fertility-atlas ARGS...`

An old Python must be able to run this file far enough to be told that it is too old.
"""

import hashlib
import os
import platform
import struct
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
EVERY_CORE = ["--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal"]
QUICK = ["-m", "not slow", "--ignore=tests/browser"]
PYTHONS = ("3.11", "3.12", "3.13", "3.14", "3.15")


def _by_python(*macos_versions: int) -> dict:
    """The oldest macOS for each of PYTHONS."""
    return {python: (macos_versions[index], 0) for index, python in enumerate(PYTHONS)}


# Where every pinned package has a wheel: the oldest macOS, or glibc on Linux, for each Python.
# scripts/check_install.py holds this table to the registry.
SERVED = {
    ("Windows", "x86_64"): dict.fromkeys(PYTHONS, (0, 0)),
    ("macOS", "x86_64"): _by_python(12, 12, 13, 13, 15),
    ("macOS", "aarch64"): _by_python(12, 12, 14, 14, 15),
    ("Linux", "x86_64"): dict.fromkeys(PYTHONS, (2, 28)),
    ("Linux", "aarch64"): dict.fromkeys(PYTHONS, (2, 28)),
}


def this_machine() -> tuple:
    """The system, the processor that this Python was built for, the system's version, Python's."""
    system = platform.system().replace("Darwin", "macOS")
    built_for = (
        sysconfig.get_platform()[len("win-") :] if system == "Windows" else platform.machine()
    )
    processor = {"amd64": "x86_64", "arm64": "aarch64"}.get(built_for, built_for)
    if struct.calcsize("P") < 8:
        processor = "32-bit"
    release = platform.mac_ver()[0] if system == "macOS" else platform.libc_ver()[1]
    if system == "Linux" and platform.libc_ver()[0] != "glibc":
        release = ""
    if release == "10.16":  # what every later macOS tells a Python that was built long ago
        command = ["/usr/bin/sw_vers", "-productVersion"]
        release = (
            subprocess.check_output(command, env={"SYSTEM_VERSION_COMPAT": "0"}).decode().strip()
        )
    numbers = [int(part) for part in release.split(".") if part.isdigit()]
    return system, processor, (*numbers, 0, 0)[:2], ".".join(platform.python_version_tuple()[:2])


def obstacle(system: str, processor: str, release: tuple, python: str) -> str:
    """Why the packages cannot be installed there, and what to do. Empty if they can."""
    oldest = SERVED.get((system, processor))
    if oldest is None:
        remedy = "Use 64-bit Windows, macOS or Linux."
        if system == "Windows":
            remedy = 'Install Python with python.org\'s "Windows installer (64-bit)", even on ARM.'
        return (
            f"Fertility Atlas cannot be installed on {system} with a {processor} Python. {remedy}"
        )
    usable = [version for version in oldest if release >= oldest[version]]
    if not usable:
        major, minor = min(oldest.values())
        needed = f"macOS {major}" if system == "macOS" else f"Linux with glibc {major}.{minor}"
        return f"Fertility Atlas needs {needed} or later. Update the system, or use a portal."
    if python not in usable:
        return (
            f"On this computer Fertility Atlas needs a Python from {usable[0]} to {usable[-1]}, "
            f"and this is {python}. Install Python {usable[-1]} from python.org, and run start.py "
            "with that one."
        )
    return ""


def why_pip_failed(pip_errors: str) -> str:
    if any(sign in pip_errors for sign in ("No space left", "Errno 28")):
        return "The disk is full. Free 2 GB and run this again."
    if any(sign in pip_errors for sign in ("CERTIFICATE", "Connection", "ProxyError", "timed out")):
        return (
            "The packages could not be fetched. Check the internet connection and run this again."
        )
    if "No matching distribution" in pip_errors:
        return (
            "The package named above is not offered for this computer and this Python. If your "
            "office keeps its own copy of PyPI, ask for the package to be added to it."
        )
    return "The reason is given above."


def pip_install(*arguments: str) -> None:
    command = [str(PYTHON), "-m", "pip", "install", "--quiet", *arguments]
    process = subprocess.run(command, stderr=subprocess.PIPE, text=True, errors="replace")
    if process.returncode:
        sys.exit(f"{process.stderr}\nInstalling failed. {why_pip_failed(process.stderr)}")


def install(requirements: str) -> None:
    """Install the pinned packages and the project, unless this very list is installed."""
    package_lists = (ROOT / requirements).read_bytes() + (ROOT / "pyproject.toml").read_bytes()
    digest = hashlib.sha256(package_lists + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / (requirements + ".installed")
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == digest:
        return
    reason = obstacle(*this_machine())
    if reason:
        sys.exit(reason)
    print("Installing what Fertility Atlas needs. This takes a few minutes, once.", flush=True)
    if Path(sys.prefix).resolve() != ENVIRONMENT.resolve():
        configuration = ENVIRONMENT / "pyvenv.cfg"
        version = f"version = {platform.python_version()}".encode()
        is_of_another_python = (
            configuration.exists() and version not in configuration.read_bytes().splitlines()
        )
        try:
            venv.create(
                ENVIRONMENT, clear=is_of_another_python, with_pip=True, symlinks=os.name != "nt"
            )
        except subprocess.CalledProcessError:
            sys.exit("This Python cannot make an environment. On Debian, install python3-venv.")
    # Compiling would need tools that a laptop lacks. Some test tools are plain Python source.
    only_wheels = ["--only-binary=:all:"] if requirements == "requirements.txt" else []
    pip_install(*only_wheels, "-r", str(ROOT / requirements))
    pip_install("--no-deps", "--editable", str(ROOT))
    stamp.write_text(digest)


def main(arguments: list) -> int:
    is_testing = arguments[:1] == ["test"]
    install("requirements-dev.txt" if is_testing else "requirements.txt")
    command = [str(PYTHON), "-m", "fertility_atlas", *arguments]
    if is_testing:
        pytest_arguments = QUICK + arguments[2:] if arguments[1:2] == ["quick"] else arguments[1:]
        command = [str(PYTHON), "-m", "pytest", *EVERY_CORE, *pytest_arguments]
        os.chdir(ROOT)
    if os.name != "nt":
        os.execv(command[0], command)  # so that a request to stop reaches the program itself
    try:
        return subprocess.call(command)
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
