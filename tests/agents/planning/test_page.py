"""The page, in a real browser."""

import os
import shutil

import pytest

from tests.agents.planning.reporting import changed, quietly, steady

MARKUP = "<img src=x onerror=\"document.title='ran'\">"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    webdriver = pytest.importorskip("selenium.webdriver")
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("chromium and chromedriver are not both on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for switch in (
        "headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
        "disable-background-networking", "disable-component-update", "disable-dev-shm-usage",
        "host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE localhost",
        f"user-data-dir={tmp_path_factory.mktemp('profile')}",
    ):  # fmt: skip
        options.add_argument(f"--{switch}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium does not start as root without it.
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.fixture
def page(browser, tmp_path):
    sites = {"Post 9": (100, 0), "Post 10": (9, 90), "Bouaké": (2000, 0), MARKUP: (0, 5)}
    reports = changed(steady(9, **sites), "Post 9", 9, stock=-1)
    quietly(reports, 1050, backtest=True, out=tmp_path)
    browser.get((tmp_path / "plan.html").as_uri())
    return browser


def column(page, selector):
    cells = page.find_elements("css selector", f".sites tbody {selector}")
    return [cell.text for cell in cells if cell.is_displayed()]


def click(page, heading):
    page.find_element("xpath", f"//table[@class='sites']//button[.='{heading}']").click()


def test_the_page_sorts_searches_and_filters_offline_with_names_as_text(page):
    assert column(page, "th") == [MARKUP, "Bouaké", "Post 9", "Post 10"]
    click(page, "Ship")
    assert column(page, ".ship") == ["1,000", "50", "0", "0"]
    click(page, "Months after")
    assert column(page, ".after") == ["10.0", "0.5", "0.5", "–"]
    click(page, "Months after")
    assert column(page, ".after") == ["0.5", "0.5", "10.0", "–"]

    page.find_element("css selector", "option[value=out]").click()
    assert column(page, "th") == ["Bouaké", "Post 9"]
    page.find_element("id", "search").send_keys("BOUAKE")
    assert column(page, "th") == ["Bouaké"]
    assert page.find_element("id", "count").text == "Showing only 1 of the plan's 4 rows."

    assert page.title == "Shipments after the reports of September 2025"
    assert page.execute_script("return performance.getEntriesByType('resource')") == []
    assert page.get_log("browser") == []


def test_the_page_fits_a_phone_and_prints_without_its_controls(page):
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    assert page.execute_script("return document.documentElement.scrollWidth") == 360
    page.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    shown = page.find_element("id", "search").is_displayed(), len(column(page, "th"))
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert shown == (False, 4)
