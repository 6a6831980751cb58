"""Names in scripts that the usual font lacks."""

import io

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from PIL import Image

from fertility_atlas.export import fonts, painting
from fertility_atlas.figures.drawing import Drawing, Text

LETTERS = "กকሀक中"  # Thai, Bengali, Amharic, Devanagari and Chinese


def font_of_black_squares(file):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in ((0, 1000), (1000, 1000), (1000, 0)):
        pen.lineTo(corner)
    pen.closePath()
    font = FontBuilder(1000)
    font.setupGlyphOrder([".notdef", "square"])
    font.setupCharacterMap(dict.fromkeys(map(ord, LETTERS), "square"))
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()})
    font.setupHorizontalMetrics({".notdef": (1000, 0), "square": (1000, 0)})
    font.setupHorizontalHeader(ascent=1000, descent=0)
    font.setupNameTable({"familyName": "Squares", "styleName": "Regular", "psName": "Squares"})
    font.setupOS2()
    font.setupPost()
    font.save(file)
    return str(file)


@pytest.fixture
def install(monkeypatch):
    def only(*files):
        monkeypatch.setattr(fonts, "_system_fonts", lambda: list(files))
        monkeypatch.setattr(fonts, "_font_files_by_letter", {})

    return only


def test_a_name_is_set_in_a_system_font_that_has_its_letters(install, tmp_path):
    (tmp_path / "damaged.ttf").write_bytes(b"no font")
    install(str(tmp_path / "damaged.ttf"), font_of_black_squares(tmp_path / "squares.ttf"))
    for letter in LETTERS:
        drawing = Drawing(200, 200, [Text(20, 120, letter, 100, colour="#000000")])
        picture = Image.open(io.BytesIO(painting.picture(drawing, dpi=110))).convert("L")
        assert picture.histogram()[0] == pytest.approx(86**2, rel=0.05)
    assert b"Squares" in painting.pdf([drawing], "")


def test_a_name_that_no_font_has_is_warned_of_until_one_is_installed(run, install, tmp_path):
    result = run(
        f"area,estimate,se\n{LETTERS},2,1\nÉvora,3,1\n", "area_estimates", "area estimate se"
    )
    install()
    (notice,) = fonts.font_warnings(result)
    assert f"the letters of {LETTERS}, so" in str(notice)
    install(font_of_black_squares(tmp_path / "squares.ttf"))
    assert fonts.font_warnings(result) == []
