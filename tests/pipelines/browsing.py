"""A headless browser that reaches nothing but the UI under test."""

import shutil
from contextlib import contextmanager

from tests.pipelines.operating import ask

BACKFILL = """mutation($keys: [AssetKeyInput!], $days: [String!]) {
    launchPartitionBackfill(backfillParams: {assetSelection: $keys, partitionNames: $days}) {
        ... on LaunchBackfillSuccess { backfillId } } }"""


@contextmanager
def browser():
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium, args=flags) as opened:
        page = opened.new_page(viewport={"width": 1440, "height": 900})
        page.set_default_timeout(120_000)
        page.route(lambda url: not url.startswith("http://127.0.0.1"), lambda route: route.abort())
        yield page


def runs(url):
    return ask(url, "{ runsOrError { ... on Runs { results { jobName status } } } }")["runsOrError"]["results"]


def is_idle(url):
    return all(run["status"] in ("SUCCESS", "FAILURE") for run in runs(url))
