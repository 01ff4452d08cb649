"""Starting ``mortkit lab`` on loopback for a test."""

import os
import socket
import subprocess
import time
from contextlib import contextmanager
from urllib.request import ProxyHandler, build_opener

TOKEN = "for-this-test-only"


def fetch(address):
    with build_opener(ProxyHandler({})).open(f"{address}?token={TOKEN}", timeout=10) as reply:
        return reply.read().decode()


def _answers(address):
    """The log says that the server is running some time before it listens."""
    try:
        fetch(f"{address}/api/status")
    except OSError:
        return False
    return True


@contextmanager
def running_lab(command, scratch):
    """Run the command with its copy of the course in ``scratch``, and yield the address."""
    with socket.socket() as spare:
        spare.bind(("127.0.0.1", 0))
        port = spare.getsockname()[1]
    options = [
        *("--no-browser", "--ip", "127.0.0.1", "--port", str(port)),
        f"--IdentityProvider.token={TOKEN}",
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    private = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | {name: str(scratch / name.lower()) for name in private}
    address, log = f"http://127.0.0.1:{port}", scratch / "lab.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            [*map(str, command), "lab", "course", *options],
            cwd=scratch,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )
    try:
        deadline = time.monotonic() + 120
        while not _answers(address):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield address
    finally:
        process.terminate()
        process.wait(30)
