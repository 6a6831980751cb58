import ast
import re

import pytest

from estimators.notices import note
from fertility_atlas import i18n
from fertility_atlas.saved.reworded_notices import PRESENT_WORDING
from scripts import update_catalogue
from tests.helpers import ROOT


def test_every_message_is_translated_and_none_is_left_over():
    translations, messages = update_catalogue.translations(), update_catalogue.messages()
    assert len(messages) > 500
    assert [message for message in messages if not translations.get(message)] == []
    assert translations.keys() == set(messages)


@pytest.mark.slow
def test_the_catalogue_reads_the_messages_of_every_kind_of_refusal():
    nodes = [
        node
        for folder in ("estimators", "fertility_atlas")
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    ]
    refusals = {
        node.name
        for node in nodes
        if isinstance(node, ast.ClassDef) and "Refusal" in map(ast.unparse, node.bases)
    }
    given_a_text = {
        ast.unparse(node.func).split(".")[-1]
        for node in nodes
        if isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant)
    }
    assert "NeedsWomen" in refusals & given_a_text
    assert refusals & given_a_text <= set(update_catalogue.MARKERS)


def test_a_translation_has_its_messages_fields_and_number_formats():
    def fields(text):
        return {re.sub(r":.*\|.*", "", field) for field in re.findall(r"\{([^{}]*)\}", text)}

    assert [
        message
        for message, text in update_catalogue.translations().items()
        if fields(message) != fields(text)
    ] == []


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["pages", "fertility_atlas", "estimators"])
def test_no_sentence_goes_round_the_catalogue(folder):
    """A string of words that starts with a capital is a message, unless it is a docstring."""
    known, strays = {*update_catalogue.messages(), *PRESENT_WORDING}, []
    for path in (ROOT / folder).rglob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        texts = [
            node.value
            for node in ast.walk(tree)
            if isinstance(node, ast.Constant)
            and isinstance(node.value, str)
            and id(node) not in docstrings
        ]
        strays += [
            text
            for text in texts
            if re.match(r"[A-Z][a-z]+ [a-z]", text) and text not in known and path.name != "cli.py"
        ]
    assert strays == []


def test_numbers_lists_and_plurals_in_both_languages():
    notice = note(
        "{a:.2f} {b} {n:area|areas} {one:area|areas} {names}",
        a=1234.5,
        b=0.25,
        n=2000,
        one=1,
        names=["1.5", *"bcdefg"],
    )
    assert i18n.say(notice) == "1,234.50 0.25 2,000 areas 1 area 1.5, b, c, d, e and 2 more"
    with i18n.speaking("id"):
        assert i18n.say(notice) == "1.234,50 0,25 2.000 areas 1 area 1.5, b, c, d, e dan 2 lainnya"


def test_a_template_cannot_reach_into_its_values():
    assert str(note("{a.__class__} {a!r} {b}", a=1, b="{a}")) == "{a.__class__} {a!r} {a}"
