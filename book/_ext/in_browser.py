"""The button "Run in your browser", and the JupyterLite behind it in the site's folder ``live``."""

import json
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from addresses import repository_address, site_address
from own_pyodide import host_pyodide, read_lock
from site_copies import browser_copy, how_to_install
from sphinx.application import Sphinx
from sphinx.errors import ConfigError, ExtensionError
from wheels import BEYOND_PYODIDE, repack, write_mortkit_wheel

from mortkit.course.copies import course_files
from mortkit.writing import write_whole

# Named one by one, since the other extensions that may be installed need a server.
EXTENSIONS = (
    "@jupyterlite/pyodide-kernel-extension",
    "@jupyter-widgets/jupyterlab-manager",
    "anywidget",
)

# A page that was opened from a file cannot start JupyterLite.
_UNLESS_SERVED = (
    "if (location.protocol === 'file:') { this.outerHTML = 'That needs a web server. In the "
    "folder of this site, run <code>python -m http.server</code>, and open the address that it "
    "prints.'; return false; }"
)


def start_lite(app: Sphinx) -> None:
    """Check the settings now, and build JupyterLite while the chapters run."""
    pyodide = _pyodide_folder(app)
    if not isinstance(wanted := app.config.run_in_browser, bool):
        raise ConfigError(f"run_in_browser is {wanted!r} in _config.yml. Give true or false.")
    if app.builder.name != "html":
        return
    lite = Path(app.outdir) / "live"
    shutil.rmtree(lite, ignore_errors=True)
    if wanted:
        installing = how_to_install(site_address(app.config), repository_address(app.config))
        building = ThreadPoolExecutor(1).submit(build_lite, lite, installing, pyodide)
        app.connect("build-finished", lambda *_: building.result(), priority=100)


def _pyodide_folder(app: Sphinx) -> Path | None:
    if not (given := app.config.pyodide_folder):
        return None
    if not isinstance(given, str):
        raise ConfigError(f"pyodide_folder is {given!r} in _config.yml. Give a folder's path.")
    folder = Path(app.srcdir) / Path(given).expanduser()
    read_lock(folder)
    return folder


def build_lite(lite: Path, installing: str, pyodide: Path | None) -> None:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, source in course_files().items():
            write_whole(folder / "files" / name, browser_copy(source, installing))
        (folder / "pypi").mkdir()
        write_mortkit_wheel(folder / "pypi")
        for name in BEYOND_PYODIDE:
            repack(name, folder / "pypi")
        _write_settings(folder)
        command = [sys.executable, "-m", "jupyterlite_core", "build", "--output-dir", str(lite)]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise ExtensionError(f"JupyterLite could not be built:\n{done.stdout}{done.stderr}")
    if pyodide:
        host_pyodide(pyodide, lite)


def _write_settings(folder: Path) -> None:
    installed = Path(sys.prefix) / "share/jupyter/labextensions"
    build = {
        "apps": ["lab"],
        "federated_extensions": [str(installed / name) for name in EXTENSIONS],
        "ignore_sys_prefix": True,
        "no_sourcemaps": True,
    }
    page = {"appName": "mortkit", "exposeAppInBrowser": True}
    (folder / "jupyter_lite_config.json").write_text(json.dumps({"LiteBuildConfig": build}))
    (folder / "jupyter-lite.json").write_text(json.dumps({"jupyter-config-data": page}))


def add_run_buttons(app: Sphinx, page: str, _: str, context: dict[str, Any], __: Any) -> None:
    """One under the title, and one under the heading of the exercises."""
    folder, _slash, name = page.partition("/")
    if not app.config.run_in_browser or folder not in ("chapters", "projects"):
        return
    exercises = _button(f"exercises/{name}.ipynb")
    first = _button(f"{page}.ipynb") if folder == "chapters" else exercises
    body = context["body"].replace("</h1>", f"</h1>{first}", 1)
    context["body"] = re.sub(r"<h2>Exercises<.*?</h2>", lambda found: found[0] + exercises, body)


def _button(notebook: str) -> str:
    return (
        '<p class="d-print-none"><a class="run-in-browser btn btn-sm border" target="_blank" '
        'style="color: var(--pst-color-text-base)" '
        f'href="../live/lab/index.html?path={notebook}" onclick="{_UNLESS_SERVED}">'
        '<i class="fas fa-play" aria-hidden="true"></i> Run in your browser</a></p>'
    )
