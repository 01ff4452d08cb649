"""The chapters' explorers on a page: how large they are, and how long a move takes."""

import gzip
import os
import shutil
import tempfile
from pathlib import Path
from unittest import mock

from playwright.sync_api import sync_playwright

from tests.benchmarks.timing import Absent, duration
from tests.browser.conftest import QUIET
from tests.widgets import in_chapters

# The slowest slider's median time, from its event until the page is laid out again.
MOVES = """async () => {
    const medians = [];
    for (const slider of document.querySelectorAll("input[type=range]:enabled")) {
        const times = [];
        for (let move = 0; move < 15; move++) {
            await new Promise(requestAnimationFrame);
            const began = performance.now();
            slider.value = (Number(slider.value) + 1) % (Number(slider.max) + 1);
            slider.dispatchEvent(new Event("input"));
            await new Promise((done) => setTimeout(done));
            document.body.getBoundingClientRect();
            times.push(performance.now() - began);
        }
        medians.push(times.sort((one, other) => one - other)[7]);
    }
    return Math.max(...medians) / 1000;
}"""


def on_a_page():
    if not (chromium := shutil.which(os.environ.get("MORTKIT_BROWSER", "chromium"))):
        raise Absent("Chromium")
    rows = []
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        page = playwright.chromium.launch(executable_path=chromium, args=QUIET).new_page()
        for name in in_chapters.EXPLORERS:
            with mock.patch.dict(os.environ, MORTKIT_PRERENDER="1"):
                html = in_chapters.explorer(name)._repr_mimebundle_()["text/html"].encode()
            (path := Path(folder) / f"{name}.html").write_bytes(b"<meta charset=utf-8>" + html)
            page.goto(path.as_uri())
            page.wait_for_selector(".mk-loaded")
            rows.append((page.evaluate(MOVES), len(gzip.compress(html)), name))
    for which, at in {"The median": len(rows) // 2, "The most": -1}.items():
        seconds, size = (sorted(row[column] for row in rows)[at] for column in (0, 1))
        yield which, duration(seconds), f"{size / 1000:,.0f} kB"


COLUMNS = ("Of the chapters' explorers", "One move", "Compressed size")
BENCHMARKS = [on_a_page]
