"""A Pyodide that can be had from npm and PyPI: the real runtime and lock file, and a kernel.

Neither has pandas, scipy or matplotlib for the browser. So each package that only mortkit needs
is an empty wheel of the right name and version. It installs, and cannot be imported.
"""

import hashlib
import json
import shutil
import sys
import tarfile

from jupyterlite_pyodide_kernel.constants import PYODIDE_VERSION
from own_pyodide import FOR_THE_KERNEL, LOCK, needed_packages, read_lock, with_dependencies
from wheels import write_wheel

from tests.support import lacking, run

# For anywidget, and for mortkit.parallel.
ALSO_REAL = ("typing-extensions", "joblib", "threadpoolctl", "tqdm")
# The IPython on PyPI needs this, and Pyodide's does not.
LEXERS = "ipython-pygments-lexers"


def runtime_from_npm(folder):
    if not (npm := shutil.which("npm")):
        lacking("npm, to fetch Pyodide's runtime")
    run(npm, "pack", f"pyodide@{PYODIDE_VERSION}", "--prefer-offline", cwd=folder)
    with tarfile.open(next(folder.glob("*.tgz"))) as archive:
        archive.extractall(folder, filter="data")
    return folder / "package"


def small_pyodide(runtime, lite, folder):
    pyodide = shutil.copytree(runtime, folder / "pyodide")
    lock = read_lock(pyodide)
    packages = lock["packages"]
    real = with_dependencies([*FOR_THE_KERNEL, *ALSO_REAL], lock)
    run(
        *(sys.executable, "-m", "pip", "download", "--no-deps", "--dest", pyodide),
        *("--only-binary", ":all:", "--platform", "any"),
        *("--python-version", lock["info"]["python"]),
        *(f"{name}=={entry['version']}" for name, entry in real.items()),
        LEXERS,
    )
    for name, entry in needed_packages(lite, lock).items():
        if name not in real:
            _write_empty_wheel(name, entry["version"], pyodide)
    packages[LEXERS] = packages["six"] | {"name": LEXERS, "imports": []}
    packages["ipython"]["depends"].append(LEXERS)
    for wheel in pyodide.glob("*.whl"):
        name, version, *_ = wheel.name.lower().split("-")
        packages[name.replace("_", "-")].update(
            version=version,
            file_name=wheel.name,
            sha256=hashlib.sha256(wheel.read_bytes()).hexdigest(),
        )
    (pyodide / LOCK).write_text(json.dumps(lock))
    return pyodide


def _write_empty_wheel(name, version, folder):
    metadata = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n".encode()
    path = f"{name.replace('-', '_')}-{version}.dist-info/METADATA"
    write_wheel(name, version, {path: metadata}, folder)
