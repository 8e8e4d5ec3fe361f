"""A report in a real browser: it draws, it fits the screen, and it asks for nothing more."""

import html
import json
import os
import re
import shutil
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import saddlepath as sp
from saddlepath import examples

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    # Chromium does not start as root with its sandbox.
    *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
]
TITLE = "US$ <img src=/stray> & $5"
# The page holds no script, so another measures it in two frames: a laptop's and a phone's.
FRAMES = """<!DOCTYPE html><pre></pre>
<iframe src="/report" width="1200"></iframe><iframe src="/report" width="360"></iframe>
<script>
onload = () => {
  document.querySelector("pre").textContent = JSON.stringify([frames[0], frames[1]].map(view => {
    const all = selector => [...view.document.querySelectorAll(selector)];
    const box = node => node.getBoundingClientRect(), root = view.document.documentElement;
    const target = use => view.document.querySelector(use.getAttribute("href"));
    return {
      title: all("h1")[0].textContent,
      stacked: all("mfrac").map(f => box(f.children[0]).bottom <= box(f.children[1]).top + 1),
      pictures: all(".panels svg").map(svg => Math.min(box(svg).width, svg.getBBox().width)),
      labels: all(".panels text").filter(text => box(text).width).map(text => text.textContent),
      dangling: all("use").filter(use => !target(use)).length,
      ids: all("[id]").map(node => node.id),
      overflow: root.scrollWidth - root.clientWidth,
      requests: view.performance.getEntriesByType("resource").map(entry => entry.name),
    };
  }));
};
</script>"""


def visit(pages, profile):
    """What the frames measured, and each path that the browser asked for."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(pages.get(self.path, "").encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/"
        command = [CHROMIUM, *FLAGS, f"--user-data-dir={profile}", "--dump-dom", address]
        try:
            run = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180)
        finally:
            server.shutdown()
    found = re.search("<pre>(.+?)</pre>", run.stdout)
    assert found, run.stderr
    return json.loads(html.unescape(found[1])), set(asked) - {"/favicon.ico"}


@pytest.mark.skipif(CHROMIUM is None, reason="there is no Chromium on PATH")
def test_equations_and_figures_render_and_no_request_leaves_the_page(tmp_path):
    text = examples.models()["hansen"].read_text("utf-8")
    (tmp_path / "m.toml").write_text(re.sub("name = .*", f'name = "{TITLE}"', text), "utf-8")
    page = sp.report(sp.load(tmp_path / "m.toml"), "us", method="linear", series="y").html
    assert "<script" not in page and not re.search(r"https?:|@import|url\((?!#)", page)
    # The page's own policy would block a stray request, and so hide it from this test.
    page, removed = re.subn('<meta http-equiv="Content-Security-Policy"[^>]*>', "", page)
    views, asked = visit({"/": FRAMES, "/report": page}, tmp_path / "profile")
    assert removed == 1 and asked == {"/", "/report"}
    for view in views:
        assert view["title"] == TITLE and view["requests"] == [] and view["overflow"] == 0
        assert len(view["stacked"]) > 10 and all(view["stacked"])
        assert len(view["pictures"]) > 10 and min(view["pictures"]) > 130
        assert {"Euler errors", "Spectrum of y", "Quarters after the shock"} <= set(view["labels"])
        assert view["dangling"] == 0 and len(set(view["ids"])) == len(view["ids"])
