"""The site, built from the committed outputs and served as GitHub Pages would, and a browser."""

import os
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import yaml
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
SUB_PATH = "some-repository"
SCREENS = {
    "desktop": {"viewport": {"width": 1280, "height": 900}},  # 1300 px, less a scroll bar
    "phone": {"viewport": {"width": 390, "height": 844}, "has_touch": True},
}


@pytest.fixture(scope="session")
def build_book():
    """Return a function that builds a book with our configuration, and warnings as errors."""

    def build(source, output, *, execute="off", **environment):
        config = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
        config["execute"]["execute_notebooks"] = execute
        extensions = config["sphinx"]["local_extensions"]
        extensions.update({name: str(ROOT / folder) for name, folder in extensions.items()})
        (output / "_config.yml").write_text(yaml.safe_dump(config))
        command = [Path(sys.executable).with_name("jupyter-book"), "build", source, "-qW"]
        command += ["--keep-going", "--config", output / "_config.yml", "--path-output", output]
        environment = os.environ | {"BOOK_REPOSITORY": ""} | environment
        return subprocess.run(command, capture_output=True, text=True, env=environment)

    return build


@pytest.fixture(scope="session")
def site(build_book, tmp_path_factory):
    """The folder of the built site."""
    output = tmp_path_factory.mktemp("site")
    build = build_book(ROOT, output)
    assert build.returncode == 0, build.stderr
    return (output / "_build" / "html").rename(output / SUB_PATH)


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="session")
def address(site):
    """The address of the site on loopback, ending in a slash."""
    handler = partial(QuietHandler, directory=site.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{SUB_PATH}/"
        server.shutdown()


@pytest.fixture(scope="module")  # Playwright's event loop must not outlive these tests.
def browser():
    names = ("chromium", "google-chrome", "chromium-browser")
    program = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if not program:
        stop = pytest.fail if os.environ.get("L1NB_REQUIRE_BROWSER") else pytest.skip
        stop("Chromium is not on PATH. Install it, or set CHROMIUM to the program.")
    expect.set_options(timeout=60_000)  # A busy machine must not fail a test.
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking"]
        yield playwright.chromium.launch(executable_path=program, args=flags)


@pytest.fixture
def open_page(browser, address, site):
    """Return a function that opens a page. Errors and requests that leave the site fail a test."""
    problems, contexts = [], []

    def refuse(route):
        problems.append(f"request outside the site: {route.request.url}")
        route.abort()

    def open_(url, screen="desktop", **options):
        contexts.append(browser.new_context(**SCREENS[screen], **options))
        page = contexts[-1].new_page()
        page.route(lambda url: not url.startswith((address, site.as_uri())), refuse)
        page.on("pageerror", lambda error: problems.append(f"script error: {error}"))
        page.on("response", lambda got: got.ok or problems.append(f"{got.status}: {got.url}"))
        page.goto(url if "://" in url else address + url)
        return page

    yield open_
    for context in contexts:
        context.close()
    assert not problems
