import ast

import pytest

from estimators import indicators
from tests.helpers import ROOT

# Where a key's letters stand for something else: a table's column, or a word in a user's file.
SPELLED_LIKE_A_KEY = {
    "assembly.py": "relative_risk",
    "coale_trussell.py": "tmfr",
    "counts_and_ages.py": "tfr",
    "early_age_views.py": "tfr",
    "poisson_gamma.py": "relative_risk",
    "readable_tables.py": "tfr relative_risk",
}
NAMED_INDICATORS = {
    name for name, value in vars(indicators).items() if isinstance(value, indicators.Indicator)
}
KEYS = {*indicators.INDICATORS, indicators.ALL_BIRTHS.key}


def is_key(node, keys=KEYS):
    return isinstance(node, ast.Constant) and node.value in keys


def names_an_indicator(node):
    """Whether it is "tfr", TFR or TFR.key."""
    named = node.value if isinstance(node, ast.Attribute) and node.attr == "key" else node
    return is_key(node) or getattr(named, "id", None) in NAMED_INDICATORS


def lines_that_spell_or_list_indicators(source, other_meanings=()):
    lines = set()
    for node in ast.walk(ast.parse(source)):
        if is_key(node, KEYS.difference(other_meanings)):
            lines.add(node.lineno)
        elif isinstance(node, ast.Tuple | ast.List | ast.Set):
            if sum(map(names_an_indicator, node.elts)) > 1:
                lines.add(node.lineno)
        elif isinstance(node, ast.Compare):
            sides = [node.left, *node.comparators]
            if any(map(is_key, sides)) and "indicator" in ast.unparse(node):
                lines.add(node.lineno)
    return sorted(lines)


@pytest.mark.parametrize(
    "source",
    ['key == "afr"', '{"gfr": 10}', "key in (TFR.key, AFR.key)", 'analysis.indicator != "tfr"'],
)
def test_a_key_that_is_spelled_or_listed_is_noticed(source):
    assert lines_that_spell_or_list_indicators(source, other_meanings=["tfr"]) == [1]


@pytest.mark.slow
def test_only_the_module_of_indicators_spells_their_keys_or_lists_them():
    """Elsewhere, ask for a property of the `Indicator`, or name the one that is meant."""
    offences = []
    for folder in ("estimators", "fertility_atlas", "pages"):
        for path in (ROOT / folder).rglob("*.py"):
            if path == ROOT / "estimators" / "indicators.py" or path.parent.name == "examples":
                continue
            lines = lines_that_spell_or_list_indicators(
                path.read_text(encoding="utf-8"), SPELLED_LIKE_A_KEY.get(path.name, "").split()
            )
            offences += [f"{path.relative_to(ROOT)}:{line}" for line in lines]
    assert offences == []


@pytest.mark.slow
def test_no_file_compares_the_name_of_a_layout_programme_or_estimator_with_a_string():
    offences = []
    for path in (
        path for folder in ("fertility_atlas", "pages") for path in (ROOT / folder).rglob("*.py")
    ):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            sides = [node.left, *node.comparators] if isinstance(node, ast.Compare) else []
            names = {getattr(side, "attr", None) or getattr(side, "id", None) for side in sides}
            literal = any(
                isinstance(getattr(element, "value", None), str)
                for side in sides
                for element in getattr(side, "elts", [side])
            )
            if literal and names & {"layout", "estimator", "programme"}:
                offences.append(f"{path.name}:{node.lineno}")
    assert offences == []
