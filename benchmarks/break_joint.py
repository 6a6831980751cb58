"""Break estimators/joint on purpose, and list the faults that its tests do not notice.

    python -m benchmarks.break_joint [WORD ...]

Each fault of joint_faults.txt, and a change of each prior in priors.py, is made in a temporary
copy. The tests run there until one fails, the likeliest first. With words, only the faults that
hold one of them are tried. It forks, so it needs Linux or macOS.
"""

import ast
import os
import shutil
import sys
import tempfile
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
JOINT = Path("estimators/joint")
QUICKEST_FIRST = [
    "map",
    "effective_counts",
    "one_rate",
    "convergence",
    "exact_sampler",
    "scales",
    "dense_algebra",
    "years",
    "distortions",
    "variances",
    "model",
]
TESTS_BY_EQUATION = {"(13)": "scales", "(16)": "distortions"}
LIBRARIES = ["pandas", "scipy.stats", "scipy.sparse.linalg", "scipy.spatial", "hypothesis"]


@dataclass(frozen=True)
class Fault:
    """`broken` is the module's whole text, or None if the fault no longer fits it."""

    module: str
    description: str
    broken: str | None
    likeliest_tests: str


def listed_faults() -> list[Fault]:
    faults = []
    for line in Path(__file__).with_name("joint_faults.txt").read_text().splitlines():
        if line.startswith("[") and "=>" not in line:
            module, tests = line.strip("[]").split()
            text = (ROOT / JOINT / f"{module}.py").read_text()
        elif line and not line.startswith("#"):
            old, _, new = line.partition(" =>")
            broken = text.replace(old, new.removeprefix(" ")) if text.count(old) == 1 else None
            faults.append(Fault(module, line.strip(), broken, tests))
    return faults


def changed_priors() -> list[Fault]:
    """Each constant with its last number lowered by 30%."""
    text, faults = (ROOT / JOINT / "priors.py").read_text(), []
    for position in range(len(ast.parse(text).body)):
        tree = ast.parse(text)
        statement = tree.body[position]
        numbers = [
            node
            for node in ast.walk(statement)
            if isinstance(node, ast.Constant) and type(node.value) in (int, float) and node.value
        ]
        if isinstance(statement, ast.Assign | ast.AnnAssign) and numbers:
            number = max(numbers, key=lambda node: (node.lineno, node.col_offset))
            old = ast.literal_eval(number)
            number.value = round(0.7 * old) if isinstance(old, int) and old > 1 else 0.7 * old
            above = "".join(text.splitlines()[: statement.lineno])
            equation = above[above.rfind("# (") + 2 :][:4]
            description = f"{ast.unparse(statement).split()[0]} {old} => {number.value:g}"
            tests = TESTS_BY_EQUATION.get(equation, "dense_algebra")
            faults.append(Fault("priors", description, ast.unparse(tree), tests))
    return faults


def tests_pass(copy: Path, first: str) -> bool:
    """In a forked process, which has the libraries loaded already and none of the product."""
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    os.chdir(copy)
    sys.path[:] = [str(copy), *(entry for entry in sys.path if Path(entry).resolve() != ROOT)]
    with (copy / "log").open("w") as log:
        os.dup2(log.fileno(), 1)
        files = [
            f"tests/estimators/joint/test_{name}.py"
            for name in dict.fromkeys([first, *QUICKEST_FIRST])
        ]
        options = ["-xq", "--noconftest", "--assert=plain", "--tb=no", "-p", "no:cacheprovider"]
        status = pytest.main([*options, *files])
        sys.stdout.flush()
    os._exit(status)


def main(words: list[str]) -> int:
    faults = [
        fault
        for fault in listed_faults() + changed_priors()
        if not words or any(word in f"{fault.module}: {fault.description}" for word in words)
    ]
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    for library in LIBRARIES:
        import_module(library)
    unnoticed = 0
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for part in ("estimators", "geodata", "tests/estimators/joint"):
            shutil.copytree(ROOT / part, copy / part, ignore=shutil.ignore_patterns("*.pyc"))
        for part in ("pyproject.toml", "tests/__init__.py", "tests/estimators/__init__.py"):
            shutil.copy(ROOT / part, copy / part)
        if not tests_pass(copy, QUICKEST_FIRST[0]):
            sys.exit("The tests fail with no fault:\n" + (copy / "log").read_text())
        sys.dont_write_bytecode = True  # the run above has compiled all that stays the same
        for fault in faults:
            outcome, module = "NO LONGER FITS", JOINT / f"{fault.module}.py"
            if fault.broken is not None:
                compile(fault.broken, module, "exec")
                (copy / module).write_text(fault.broken)
                outcome = "SURVIVED" if tests_pass(copy, fault.likeliest_tests) else "noticed"
                shutil.copy2(ROOT / module, copy / module)
            unnoticed += outcome != "noticed"
            print(f"{outcome:14} {fault.module}: {fault.description}", flush=True)
    print(f"{len(faults) - unnoticed} of {len(faults)} faults were noticed.")
    return int(unnoticed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
