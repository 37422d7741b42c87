"""The report in Chromium, which is `$CHROMIUM` or else found on the path, with the network off."""

import os
import re
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import ebi

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium")
POINTS, SPIKE = 3000, 2222
# The plot's margins, in CSS pixels.
LEFT, RIGHT = 64, 18

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")


@pytest.fixture(scope="module")
def browser():
    flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=flags)


@pytest.fixture(scope="module")
def saved(measure, quick, tmp_path_factory):
    """A long signal with one spike, along a falling axis of chemical shifts."""
    truth = 1000 + 30.0 * (np.arange(POINTS) == SPIKE)
    axis = {"axis": np.linspace(10, 0, POINTS), "axis_unit": "ppm", "axis_name": "</script>shift"}
    folder = tmp_path_factory.mktemp("report")
    options = quick | axis | {"draws": 100, "out": folder}
    return ebi.infer(measure(truth), model="identity", **options), (folder / "report.html").as_uri()


@pytest.fixture
def page(browser, saved):
    page = browser.new_page(offline=True, viewport={"width": 1200, "height": 1400})
    faults = []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda request: request.url == saved[1] or faults.append(request.url))
    page.goto(saved[1])
    yield page
    page.close()
    assert faults == []


def view(page):
    return [float(page.input_value(f"input[name={end}]")) for end in ("from", "to")]


def position(page, value):
    """Where a coordinate lies on the screen."""
    box, (start, end) = page.locator("canvas").bounding_box(), view(page)
    share = (value - start) / (end - start)
    return box["x"] + LEFT + share * (box["width"] - LEFT - RIGHT), box["y"] + 100


def readout(page):
    """The coordinate, the mean, its bounds and the data."""
    text = page.text_content("output").replace("−", "-").replace("95%", "")
    return [float(number) for number in re.findall(r"-?\d+(?:\.\d+)?", text)][:5]


def test_dragging_zooms_and_pointing_reads_the_result_s_values(page, saved):
    result, whole = saved[0], view(page)
    assert whole == pytest.approx([10, 0], abs=0.01)
    picture = page.locator("canvas").screenshot()
    spike = result.axis[SPIKE]
    page.mouse.move(*position(page, spike + 0.2))
    page.mouse.down()
    page.mouse.move(*position(page, spike - 0.1))
    page.mouse.up()
    assert view(page) == pytest.approx([spike + 0.2, spike - 0.1], abs=0.02)
    assert page.locator("canvas").screenshot() != picture

    arrays = (result.mean, result.lower, result.upper, result.data_estimate)
    page.mouse.move(*position(page, spike))
    for point in (SPIKE, SPIKE + 1):
        coordinate, *values = readout(page)
        assert coordinate == pytest.approx(result.axis[point], abs=1e-4)
        assert values == pytest.approx([array[point] for array in arrays], abs=0.006)
        page.keyboard.press("ArrowRight")
    assert "</script>shift (ppm)" in page.text_content("output")

    page.mouse.dblclick(*position(page, spike))
    assert view(page) == whole


def test_the_controls_keep_the_view_inside_the_signal(page):
    whole = view(page)
    page.get_by_role("button", name="Zoom in").click()
    assert view(page) == pytest.approx([7.5, 2.5], abs=0.01)
    for _ in range(2):
        page.get_by_role("button", name="Right").click()
    assert view(page) == pytest.approx([5, 0], abs=0.01)
    page.fill("input[name=from]", "1.5")
    page.keyboard.press("Enter")
    assert view(page) == pytest.approx([1.5, 0], abs=0.01)
    page.get_by_role("button", name="Whole").click()
    assert view(page) == whole


def test_the_page_fits_a_phone(page):
    page.set_viewport_size({"width": 375, "height": 700})
    page.wait_for_selector("canvas[width='343']")
    assert page.locator("main").bounding_box()["width"] == 375


def test_without_scripts_the_figure_is_still_shown(browser, saved):
    page = browser.new_page(java_script_enabled=False)
    page.goto(saved[1])
    assert page.locator(".still .wide > svg").is_visible()
    assert page.locator("canvas").count() == 0
    page.close()
