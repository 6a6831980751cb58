from fertility_atlas import i18n
from fertility_atlas.ui.forms.source_form import _role_label


def test_a_role_s_label_holds_the_key_that_messages_use_just_once():
    assert [_role_label("exposure"), _role_label("year")] == ["Woman-years · exposure", "Year"]
    with i18n.speaking("id"):
        assert _role_label("year") == "Tahun · year"
