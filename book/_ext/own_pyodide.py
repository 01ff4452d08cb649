"""Hosting Pyodide with the site: its runtime, and those of its packages that the course needs."""

import json
import shutil
from collections.abc import Iterable
from email import message_from_bytes
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from jupyterlite_pyodide_kernel.constants import PYODIDE_KERNEL_PLUGIN_ID, PYODIDE_VERSION
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from sphinx.errors import ConfigError

LOCK = "pyodide-lock.json"
RUNTIME = ("pyodide.mjs", "pyodide.asm.mjs", "pyodide.asm.wasm", "python_stdlib.zip")
FOR_THE_KERNEL = ("micropip", "ipython", "jedi")
RELEASE = (
    "https://github.com/pyodide/pyodide/releases/download/"
    f"{PYODIDE_VERSION}/pyodide-{PYODIDE_VERSION}.tar.bz2"
)
_REMEDY = f"Unpack {RELEASE}, and name the folder that holds {LOCK}."


def read_lock(pyodide: Path) -> dict[str, Any]:
    """The list of a Pyodide's packages, if the kernel can run on it."""
    _require_files(pyodide, [LOCK, *RUNTIME])
    lock = json.loads((pyodide / LOCK).read_bytes())
    python = lock["info"]["python"]
    # Pyodide 314 runs Python 3.14.
    if "".join(python.split(".")[:2]) != PYODIDE_VERSION.split(".")[0]:
        raise ConfigError(
            f"The Pyodide in {pyodide} runs Python {python}, but the kernel needs Pyodide "
            f"{PYODIDE_VERSION}. {_REMEDY}"
        )
    return lock


def requirements(wheel: Path, lock: dict[str, Any]) -> list[Requirement]:
    """What a wheel needs in the browser."""
    with ZipFile(wheel) as files:
        [metadata] = (name for name in files.namelist() if name.endswith(".dist-info/METADATA"))
        lines = message_from_bytes(files.read(metadata)).get_all("Requires-Dist", [])
    python = lock["info"]["python"]
    browser = {
        "sys_platform": "emscripten",
        "platform_system": "Emscripten",
        "platform_machine": "wasm32",
        "python_full_version": python,
        "python_version": python.rpartition(".")[0],
        "extra": "",
    }
    return [
        one for one in map(Requirement, lines) if not one.marker or one.marker.evaluate(browser)
    ]


def with_dependencies(names: Iterable[str], lock: dict[str, Any]) -> dict[str, Any]:
    """The lock's entries for these names, and for all that they need in turn."""
    found, waiting = {}, list(names)
    while waiting:
        name = canonicalize_name(waiting.pop())
        if name in lock["packages"] and name not in found:
            found[name] = lock["packages"][name]
            waiting += found[name]["depends"]
    return found


def needed_packages(lite: Path, lock: dict[str, Any]) -> dict[str, Any]:
    names = [one.name for wheel in lite.glob("pypi/*.whl") for one in requirements(wheel, lock)]
    return with_dependencies([*FOR_THE_KERNEL, *names], lock)


def host_pyodide(pyodide: Path, lite: Path) -> None:
    """Copy it into a built JupyterLite, which then asks no other site for anything."""
    lock = read_lock(pyodide)
    lock["packages"] = needed_packages(lite, lock)
    files = [*RUNTIME, *(package["file_name"] for package in lock["packages"].values())]
    _require_files(pyodide, files)
    (target := lite / "static/pyodide").mkdir(parents=True, exist_ok=True)
    for name in files:
        shutil.copyfile(pyodide / name, target / name)
    (target / LOCK).write_text(json.dumps(lock), "utf-8")

    settings = json.loads((lite / "jupyter-lite.json").read_bytes())
    settings["jupyter-config-data"]["litePluginSettings"][PYODIDE_KERNEL_PLUGIN_ID].update(
        pyodideUrl="./static/pyodide/pyodide.mjs", disablePyPIFallback=True
    )
    (lite / "jupyter-lite.json").write_text(json.dumps(settings, indent=1), "utf-8")


def _require_files(pyodide: Path, names: list[str]) -> None:
    if lacking := sorted(name for name in names if not (pyodide / name).is_file()):
        raise ConfigError(f"{pyodide} is not a full Pyodide: it lacks {lacking[0]}. {_REMEDY}")


if __name__ == "__main__":
    print(RELEASE)  # for the workflow, which downloads it
