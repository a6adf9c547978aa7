import runpy

import pytest
from helpers.baskets import baskets_of
from helpers.browser import ActionChains, Page
from helpers.processes import need, unless_ci
from helpers.project import ROOT

import lshfim


@pytest.fixture
def small_itemsets():
    return lshfim.mine(baskets_of("ab*3 a c*2"), min_count=2).sorted()


@pytest.fixture(scope="module")
def browser():
    need("chromium", "chromedriver")
    unless_ci(ActionChains, "selenium")
    with runpy.run_path(str(ROOT / "bench/chromium.py"))["headless_chromium"]() as driver:
        yield driver


@pytest.fixture
def page(browser, tmp_path):
    yield (page := Page(browser, tmp_path))
    assert browser.get_log("browser") == []
    assert page.script("performance.getEntriesByType('resource').length") == 0
