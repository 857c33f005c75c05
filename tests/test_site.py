"""The built manual, as a reader sees it in a browser."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.browser import browse

READER = """
const seen = { tables: 0, cut: [], foreign: [], noSearch: [], found: {} };
// These pages have the widest tables.
for (const path of ["/benchmarks/", "/robust-estimation/", "/commands/"]) {
  const page = await visit(path, 1280), view = frame.contentWindow;
  for (const width of [1280, 375]) {
    frame.width = width;
    await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
    const isWide = (box) => box.scrollWidth > box.clientWidth;
    const tables = [...page.querySelectorAll(".md-typeset__scrollwrap")];
    seen.tables += tables.length;
    if ([page.documentElement, ...tables].some(isWide)) seen.cut.push(`${path} at ${width}`);
    view.scrollTo(0, 1e6);
    const search = width > 375 ? ".md-search__input" : ".md-header__button[for=__search]";
    const box = page.querySelector(search).getBoundingClientRect();
    if (!(box.width && box.top >= 0 && box.bottom < 100)) seen.noSearch.push(path);
  }
  const requests = view.performance.getEntriesByType("resource").map((entry) => entry.name);
  seen.foreign.push(...requests.filter((name) => !name.startsWith(location.origin)));
}
for (const query of ["--timeout", "pE"]) {
  const page = await visit("/", 1280), input = page.querySelector(".md-search__input");
  const marks = () => [...page.querySelectorAll(".md-search-result mark")];
  input.value = query;
  for (let tries = 0; tries < 200 && !marks().length; tries++) {
    for (const kind of ["focus", "keyup"]) input.dispatchEvent(new Event(kind));
    await new Promise((done) => setTimeout(done, 100));
  }
  seen.found[query] = marks().some((mark) => query.endsWith(mark.textContent));
}
return seen;
"""


def test_the_site_can_be_read_and_searched(tmp_path):
    pytest.importorskip("material")
    settings = Path(__file__).parents[1] / ".mkdocs.yml"
    build = [sys.executable, "-m", "mkdocs", "build", "-q", "-f", settings, "-d", tmp_path]
    subprocess.run(build, check=True)
    seen = browse(tmp_path, READER)
    assert seen.pop("tables") > 10
    assert seen == {
        "cut": [],
        "foreign": [],
        "noSearch": [],
        "found": {"--timeout": True, "pE": True},
    }
