"""The wheels that the site hosts. They are made from what is installed, with no download."""

import base64
import csv
import hashlib
import io
import re
from importlib.metadata import distribution
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from hatchling.builders.wheel import WheelBuilder

import mortkit

MORTKIT_WHEEL = f"mortkit-{mortkit.__version__}-py3-none-any.whl"

# What mortkit needs and Pyodide does not have. Taking the installed versions also keeps the two
# halves of a widget library, in Python and in JavaScript, in step.
BEYOND_PYODIDE = (
    "anywidget",
    "comm",
    "et-xmlfile",
    "formulaic",
    "interface-meta",
    "ipywidgets",
    "jupyterlab-widgets",
    "openpyxl",
    "psygnal",
)


def write_mortkit_wheel(folder: Path) -> None:
    project = WheelBuilder(str(Path(__file__).resolve().parents[2]))
    list(project.build(directory=str(folder), versions=["standard"]))


def repack(name: str, folder: Path) -> Path:
    """An installed package as a wheel of pure Python. psygnal's compiled parts are optional."""
    installed = distribution(name)
    files = {
        file.as_posix(): file.read_binary()
        for file in installed.files or ()
        if file.parts[0] != ".."
        and file.suffix not in (".pyc", ".so", ".pyd")
        and "labextension" not in file.parts  # JupyterLite has its own copy
        and not re.search(r"\.dist-info/(INSTALLER|RECORD|REQUESTED|WHEEL)$", file.as_posix())
    }
    return write_wheel(name, installed.version, files, folder)


def write_wheel(name: str, version: str, files: dict[str, bytes], folder: Path) -> Path:
    stem = f"{name.replace('-', '_')}-{version}"
    [info] = {path.split("/")[0] for path in files if re.match(r"[^/]+\.dist-info/", path)}
    kind = b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    files = files | {f"{info}/WHEEL": kind}
    record = io.StringIO()
    rows = [(path, _digest(content), len(content)) for path, content in files.items()]
    csv.writer(record).writerows([*rows, (f"{info}/RECORD", "", "")])
    target = folder / f"{stem}-py3-none-any.whl"
    with ZipFile(target, "w", ZIP_DEFLATED) as wheel:
        for path, content in (files | {f"{info}/RECORD": record.getvalue().encode()}).items():
            wheel.writestr(path, content)
    return target


def _digest(content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest())
    return f"sha256={digest.decode().rstrip('=')}"
