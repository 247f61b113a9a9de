"""Every page of the built site, in Chromium."""

from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urldefrag, urljoin

import pytest
import yaml
from playwright.sync_api import expect

TOC = yaml.safe_load((Path(__file__).parents[2] / "_toc.yml").read_text())
PAGES = [TOC["root"], *(entry["file"] for part in TOC["parts"] for entry in part["chapters"])]

# Returns what is wrong with the page that is open, with all folds opened.
INSPECT = r"""async () => {
  await window.MathJax?.startup?.promise;
  const all = (selector) => [...document.querySelectorAll(selector)];
  all("article details").forEach((fold) => (fold.open = true));
  const text = document.querySelector("article").cloneNode(true);
  text.querySelectorAll("pre, code, script, style, mjx-container").forEach((node) => node.remove());
  const root = document.documentElement;
  const scrolls = (node) => node.tagName !== "ARTICLE" &&
    (getComputedStyle(node).overflowX !== "visible" || scrolls(node.parentElement));
  const found = {
    "broken images": all("img").filter((image) => !image.naturalWidth).map((image) => image.src),
    "no alternative text": all("article img").filter((image) => !image.alt).map((i) => i.src),
    "bad maths": all("mjx-merror, mjx-mtext[style*=red]").map((node) => node.outerHTML),
    "raw markup": text.textContent.match(/.{0,20}(\$|\\[a-zA-Z(\[]|\*\*|`).{0,20}/g) ?? [],
    "sideways scroll": root.scrollWidth > root.clientWidth ? [root.scrollWidth] : [],
    "cut off": all("article :is(table, pre, img, mjx-container, code)")
      .filter((node) => node.getBoundingClientRect().right > root.clientWidth)
      .filter((node) => !scrolls(node.parentElement))
      .map((node) => node.outerHTML.slice(0, 200)),
  };
  return Object.fromEntries(Object.entries(found).filter(([, cases]) => cases.length));
}"""

# Returns the lines of code that are wider than their box, with all folds opened.
LONG_LINES = r"""() => {
  document.querySelectorAll("article details").forEach((fold) => (fold.open = true));
  return [...document.querySelectorAll("article pre")]
    .filter((block) => !block.closest(".cell_output"))
    .flatMap((block) => block.textContent.split("\n").filter((line) => {
      block.style.whiteSpace = "pre";
      block.textContent = line;
      return block.scrollWidth > block.clientWidth;
    }));
}"""


class Anchors(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.ids, self.links = {""}, set()
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.ids.add(attributes.get("id"))
        if tag == "a":
            self.links.add(attributes.get("href", ""))


@pytest.mark.parametrize("screen", ["desktop", "phone"])
@pytest.mark.parametrize("name", [*PAGES, "genindex"])
def test_page_is_whole_and_its_code_does_not_wrap(open_page, name, screen):
    page = open_page(f"{name}.html", screen)
    assert page.evaluate(INSPECT) == {}
    if screen == "desktop":
        assert page.evaluate(LONG_LINES) == []


def test_any_line_that_ruff_allows_fits_even_in_a_solution(open_page):
    page = open_page("book/01_dynamics.html")
    fits, too_long = "x" * 100, "x" * 110
    block = page.locator(".solution .cell_input pre").first
    block.evaluate("(block, text) => (block.textContent = text)", f"{fits}\n{too_long}")
    assert page.evaluate(LONG_LINES) == [too_long]


def test_links_lead_somewhere(site):
    pages = {path: Anchors(path) for path in (site / f"{name}.html" for name in PAGES)}
    broken = []
    for path, page in pages.items():
        for link in page.links:
            if link.startswith("https://"):
                continue
            url, fragment = urldefrag(urljoin(path.as_posix(), link))
            target = Path(unquote(url))
            lost = target in pages and unquote(fragment) not in pages[target].ids
            if lost or not (target.is_file() and target.is_relative_to(site)):
                broken.append((path.name, link))
    assert not broken


def test_every_source_in_the_bibliography_is_cited(site):
    pages = [Anchors(site / f"{name}.html") for name in PAGES if "bibliography" not in name]
    cited = {urldefrag(link).fragment for page in pages for link in page.links}
    listed = Anchors(site / "book" / "reference" / "bibliography.html").ids
    sources = {name for name in listed if name and name.startswith("cite-")}
    assert sources
    assert sources - cited == set()


def test_search_finds_a_chapter(open_page):
    page = open_page("search.html?q=Fisher")
    expect(page.locator("#search-results a[href*='03_quadratic']").first).to_be_visible()


def test_root_leads_to_the_landing_page_whose_menu_opens_on_a_phone(open_page):
    page = open_page("", "phone")
    page.wait_for_url("**/book/index.html")
    chapter = page.locator(".bd-sidebar-primary a[href='01_dynamics.html']")
    expect(chapter).not_to_be_in_viewport()
    page.locator(".bd-header-article .primary-toggle").tap()
    expect(chapter).to_be_in_viewport()


def test_solutions_are_folded(open_page):
    solution = open_page("book/01_dynamics.html").locator(".solution").first
    expect(solution.locator(".cell").first).to_be_hidden()
    solution.locator("summary").first.click()
    expect(solution.locator(".cell").first).to_be_visible()


def test_local_build_has_no_button_that_needs_a_repository(site):
    links = Anchors(site / "book" / "01_dynamics.html").links
    assert "../_sources/book/01_dynamics.ipynb" in links
    assert not [link for link in links if "github" in link or "binder" in link]
