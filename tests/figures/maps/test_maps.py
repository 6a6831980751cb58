"""Layout is checked against the shapes themselves, and against the type as Matplotlib sets it."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.text import Text

from fertility_atlas.export import painting
from fertility_atlas.figures import drawing, style
from fertility_atlas.figures.maps import layers, map_drawing, regions
from fertility_atlas.figures.maps.map_description import TOO_FAR, MapView, Panel
from fertility_atlas.figures.screen import priority_list
from geodata import indonesia

DISTRICTS = indonesia.districts()
PROVINCES = tuple(sorted(set(DISTRICTS.areas["province"])))
SCREEN = (900, 410)
AWKWARD = ["Jawa Tengah", "DKI Jakarta", "Maluku"]
EVERY_PROVINCE = [
    pytest.param(name, marks=[] if name in AWKWARD else [pytest.mark.slow]) for name in PROVINCES
]


def flattened(items):
    for item in items:
        yield from flattened(item.drawing.items) if isinstance(item, drawing.Inset) else [item]


def plain_view(sheet):
    panel = Panel("", pd.Series(0, list(sheet.paths)))
    return MapView("", [panel], ["#ffffff"]), panel


@pytest.mark.slow
@pytest.mark.parametrize("province", EVERY_PROVINCE)
def test_every_district_is_named_on_or_by_a_line_to_its_own_land(province):
    sheet = regions.sheet_of(DISTRICTS, (province,), SCREEN, 12)
    assert sheet.area_labels.keys() == sheet.paths.keys()
    for area, label in sheet.area_labels.items():
        assert " ".join(label.lines) == DISTRICTS.areas["name"][area]
        point = shapely.Point((label.x, label.y) if label.leader is None else label.leader[0])
        on_circle = area in sheet.circles.index and point.equals(
            shapely.Point(sheet.circles.loc[area])
        )
        assert on_circle or sheet.outlines.shapes[area].contains(point), area


@pytest.mark.parametrize("height", [280, 290, 300])
def test_a_name_on_a_leader_leaves_its_city_in_sight(height):
    """At these sizes, Kota Sungai Penuh is too small for its name and too large for a circle."""
    sheet = regions.sheet_of(DISTRICTS, ("Jambi",), (500, height), 11)
    label, city = sheet.area_labels["1572"], sheet.outlines.shapes["1572"]
    half_width, half_height = label.width / 2, label.height / 2
    box = shapely.box(
        label.x - half_width, label.y - half_height, label.x + half_width, label.y + half_height
    )
    assert label.leader is not None
    assert city.intersection(box).area < 0.15 * city.area


def test_provinces_are_named_where_their_districts_names_have_no_room():
    provinces = ("Bali", "Nusa Tenggara Barat", "Nusa Tenggara Timur")
    small, large = (
        regions.sheet_of(DISTRICTS, provinces, size, 11) for size in [(772, 480), (1600, 800)]
    )
    assert (len(small.area_labels), set(small.province_labels)) == (0, set(provinces))
    assert (len(large.area_labels), large.province_labels) == (41, {})


def printed_boxes(drawing):
    """Where each text is set, in the printed font."""
    texts = []

    class Measuring(RendererAgg):
        def draw_text(self, gc, x, y, s, prop, angle):
            texts.append(Text(x, self.height - y, s, fontproperties=prop, figure=figure))

    figure = painting.figure_of(drawing)
    renderer = Measuring(*figure.bbox.size, figure.dpi)
    figure.draw(renderer)
    return [text.get_window_extent(renderer) for text in texts]


@pytest.mark.slow
@pytest.mark.parametrize("province", EVERY_PROVINCE)
def test_no_two_printed_names_touch(province):
    sheet = regions.sheet_of(DISTRICTS, (province,), SCREEN, 12)
    boxes = printed_boxes(map_drawing.panel_drawing(*plain_view(sheet), sheet))
    owners = [area for area, label in sheet.area_labels.items() for _line in label.lines]
    for (one, box), (other, next_box) in combinations(zip(owners, boxes, strict=True), 2):
        assert one == other or not box.overlaps(next_box), (one, other)


def test_far_islets_are_kept_and_do_not_shrink_the_mainland():
    outlines = regions.sheet_of(DISTRICTS, ("DKI Jakarta",), SCREEN).outlines
    _left, top, _right, bottom = shapely.total_bounds(outlines.shapes.drop("3101").to_numpy())
    assert bottom - top > 0.9 * SCREEN[1]  # in their true place the islands would leave it 23%
    (inset,) = outlines.insets
    assert shapely.box(*inset).contains(outlines.shapes["3101"])
    assert not outlines.shapes.drop("3101").map(shapely.box(*inset).intersects).any()
    assert len(outlines.shapes["3101"].geoms) == len(DISTRICTS.areas["geometry"]["3101"].geoms)


def test_on_the_national_map_every_city_is_large_enough_or_has_a_free_circle():
    sheet = regions.sheet_of(DISTRICTS, PROVINCES, (1210, 410))
    assert (sheet.outlines.insets, sheet.radius >= 3.5) == ([], True)
    cities = sheet.outlines.shapes[sheet.outlines.shapes.index.str[2] == "7"]
    assert (shapely.area(cities.drop(sheet.circles.index, errors="ignore")) > 25).all()
    places = sheet.circles.to_numpy()
    assert min(np.hypot(*(a - b)) for a, b in combinations(places, 2)) > 2 * sheet.radius


def test_borders_run_between_provinces_and_not_inside_them():
    outlines = regions.sheet_of(DISTRICTS, ("DI Yogyakarta", "Jawa Tengah"), SCREEN).outlines
    points = shapely.multipoints(outlines.borders[~np.isnan(outlines.borders[:, 0])])
    near = set(outlines.shapes.index[shapely.dwithin(outlines.shapes.to_numpy(), points, 1)])
    assert {"3401", "3403", "3404", "3306", "3308", "3310", "3312"} <= near
    assert near.isdisjoint({"3471", "3301", "3374", "3322"})


def drawn(result, view="categories", **choices):
    region = regions.find_region(result)
    shown = layers.offered_maps(result)[view].make(layers.MapChoices(region, **choices))
    sheet = map_drawing.panel_sheet(result, region, 1, SCREEN, 0)
    return shown, [
        list(flattened(map_drawing.panel_drawing(shown, panel, sheet).items))
        for panel in shown.panels
    ]


def test_the_model_comes_first_and_each_district_has_its_categorys_colour(run_ntt, ntt):
    result = run_ntt(ntt)
    colours = style.class_colours(result.classes)
    _view, (model, direct) = drawn(result, beside=True)
    for items, expected in ((direct, colours[4]), (model, colours[3])):
        fills = {item.area: item.fill for item in items if item.area}
        # Sumba Barat Daya's own survey gives over 5; Kota Kupang is medium either way.
        assert (len(fills), fills["5317"], fills["5371"]) == (22, expected, colours[2])


def test_hatching_gives_way_when_most_categories_are_uncertain(run_ntt, ntt):
    few, (items,) = drawn(run_ntt(ntt, model={"estimator": "direct"}))
    assert 0 < sum(bool(item.hatch) for item in items) <= 11
    assert few.note == ""
    most, (items,) = drawn(run_ntt(ntt, report={"bands": [2.8, 3, 3.2, 3.4, 3.6]}))
    assert not any(item.hatch for item in items)
    assert "uncertain for" in most.note
    assert "5317" in most.panels[0].marks["sure"]


def test_the_finer_scale_is_offered_when_nearly_all_share_a_category(run_ntt, ntt):
    result = run_ntt(ntt.assign(tfr=ntt["tfr"] / 5 + 2.2), model={"estimator": "direct"})
    assert layers.finer_scale_offer(result, regions.find_region(result)).startswith("22 of 22")
    assert drawn(result, "continuous")[0].panels[0].fill.nunique() > 8
    mixed = run_ntt(ntt.assign(tfr=ntt["tfr"] - 1), model={"estimator": "direct"})
    assert layers.finer_scale_offer(mixed, regions.find_region(mixed)) == ""


def test_a_district_far_from_the_sample_has_no_colour_and_no_place_in_the_list(run_ntt, ntt):
    result = run_ntt(ntt, coverage="map")
    region = regions.find_region(result)
    for offer in layers.offered_maps(result).values():
        assert offer.make(layers.MapChoices(region)).panels[0].fill["3171"] == TOO_FAR
    assert "3171" not in priority_list.ranked(result, region).index
    assert regions.find_region(result, "java").provinces[:2] == ("Banten", "DI Yogyakarta")


def test_the_priority_list_ranks_by_rate_births_or_the_chance_of_missing_the_target(run):
    survey = "area,estimate,se,women\nunsure,50,30,1000\nlarge,25,1,90000\nsure,40,1,1000\n"
    result = run(survey, "area_estimates", "area estimate se", indicator="afr", population="women")
    region = regions.find_region(result)
    firsts = [
        priority_list.ranked(result, region, key).index[0] for key in priority_list.orders(result)
    ]
    assert firsts == ["unsure", "large", "sure", "large", "large"]
    assert list(priority_list.ranked(result, region, "lowest estimate")["estimate"]) == [25, 40, 50]
    by_chance_below = priority_list.ranked(result, region, "lowest p_above_target")
    assert list(by_chance_below.index) == ["large", "unsure", "sure"]
    assert list(priority_list.filters(result, region)["below"][1].loc[lambda kept: kept].index) == [
        "large"
    ]
    kept = priority_list.filters(result, region)["above"][1]
    assert list(kept.index[kept]) == ["sure"]
