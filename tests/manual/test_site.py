"""The manual's site builds without a warning, is whole, and needs no other host."""

import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

import sweep
from sweep.cli import main
from tests.explorer.browsing import CHROMIUM_FLAGS
from tests.support import ROOT


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.anchors, self.links, self.loads = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        self.anchors.add(found.get("id"))
        if address := found.get("href") or found.get("src"):
            (self.links if tag == "a" else self.loads).append(urlsplit(address))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", "docs", folder]
    done = subprocess.run(build, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder.resolve()


@pytest.fixture(scope="module")
def pages(site):
    return {path: Page(path) for path in site.rglob("*.html") if "_static" not in path.parts}


def test_every_link_and_anchor_leads_somewhere(pages):
    for path, page in pages.items():
        for address in (address for address in page.links + page.loads if not address.netloc):
            target = (path.parent / unquote(address.path)).resolve() if address.path else path
            assert target.is_file(), (path.name, address.geturl())
            assert not address.fragment or address.fragment in pages[target].anchors, (path.name, address)


def test_nothing_is_loaded_from_another_host(site, pages):
    assert [address for page in pages.values() for address in page.loads if address.netloc] == []
    for style in site.rglob("*.css"):
        assert not re.search(r"""(url\(|@import\s*)["']?(https?:)?//""", style.read_text(encoding="utf-8"))


def test_the_reference_has_every_function_and_command(site, pages):
    names = {f"sweep.{name}" for name in sweep.__all__} - {"sweep.plot", "sweep.trees"}
    names |= {f"{module.__name__}.{name}" for module in (sweep.plot, sweep.trees) for name in module.__all__}
    assert names - pages[site / "api.html"].anchors == set()
    assert {f"sweep-{name}" for name in main.commands} <= pages[site / "commands.html"].anchors


def test_the_search_works_from_the_disk(site):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS).new_page()
        page.goto((site / "index.html").as_uri())
        page.get_by_placeholder("Search").fill("workbook")
        page.keyboard.press("Enter")
        page.locator("ul.search").get_by_role("link", name="Read a workbook").first.click()
        expect(page.get_by_role("heading", level=1)).to_contain_text("Read a workbook")
