import re

import docx
from playwright.sync_api import expect

from tests.browser.driver import until


def hold_back_answers(analyst):
    """From now on the server's messages wait, as on a slow line. Gives them, and their release."""
    held, holding = [], []

    def connect(browser_side):
        def answer(message):
            if holding:
                held.append((browser_side, message))
            else:
                browser_side.send(message)

        browser_side.connect_to_server().on_message(answer)

    def release():
        while held:
            browser_side, message = held.pop(0)
            browser_side.send(message)
        holding.clear()

    analyst.page.route_web_socket(re.compile("stream"), connect)
    analyst.reload()
    holding.append(True)
    return held, release


def test_a_click_that_crosses_an_answer_leaves_the_box_and_the_map_agreeing(server, visit):
    analyst = visit(server).click("Bands and target").type("Limits of the bands", "1; 9")
    held, release = hold_back_answers(analyst)

    def held_pages():
        analyst.page.wait_for_timeout(1)  # messages come in only during a call to the browser
        return sum(b"Download the estimates" in message for _side, message in held)

    analyst.main.locator('[data-action="finer"]').click()  # which sets the box “Show”
    until(lambda: held_pages() == 1)
    analyst.main.get_by_text("Direct map").click()
    until(lambda: held_pages() == 2)
    release()
    expect(analyst.main.locator(".atlas-map figure")).to_have_count(2)
    analyst.settle()
    assert analyst.main.get_by_role("combobox", name="Show").input_value() == "Finer scale"
    assert analyst.main.locator('[data-action="finer"]').count() == 0


def test_a_slow_download_shows_its_progress_and_arrives_whole(server, visit, tmp_path):
    analyst = visit(server, "data").choose("Or open an example", "Simulated trends")
    bar = analyst.go("Export").page.get_by_test_id("stProgress")
    with analyst.page.expect_download() as pending:
        analyst.main.get_by_role("button", name="Report (Word)").click()
        expect(bar).to_be_in_viewport()
    pending.value.save_as(tmp_path / "report.docx")
    assert docx.Document(tmp_path / "report.docx").inline_shapes
    expect(bar).to_have_count(0)
    assert analyst.settle().errors() == []
