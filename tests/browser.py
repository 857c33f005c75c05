"""Running a script in headless Chromium, beside pages that are served from a folder."""

import json
import os
import queue
import shutil
import signal
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

DRIVER = """<meta charset="utf-8"><iframe height="700"></iframe><script>
const frame = document.querySelector("iframe");
const visit = (path, width) => new Promise((resolve) => {
  frame.onload = () => resolve(frame.contentDocument);
  Object.assign(frame, { width, src: path });
});
(async () => { SCRIPT })().catch(String)
  .then((value) => fetch("/", { method: "POST", body: JSON.stringify(value) }));
</script>"""


def browse(folder, script):
    """What `script` returns. In it, `await visit(path, width)` gives the document of a page."""
    if not shutil.which("chromium"):
        pytest.skip("chromium is not on PATH")
    answers = queue.Queue()

    class Handler(SimpleHTTPRequestHandler):
        def do_POST(self):
            answers.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))

    (folder / "driver.html").write_text(DRIVER.replace("SCRIPT", script), "utf-8")
    off = ("gpu", "quic", "background-networking", "component-update", "sync")
    flags = ["--headless", "--no-first-run", *(f"--disable-{x}" for x in off)]
    flags += [f"--user-data-dir={folder / 'profile'}"] + ["--no-sandbox"] * (os.geteuid() == 0)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/driver.html"
        with subprocess.Popen(["chromium", *flags, address], start_new_session=True) as browser:
            try:
                return answers.get(timeout=180)
            finally:
                os.killpg(browser.pid, signal.SIGKILL)
                server.shutdown()
