"""The ``mortkit`` command."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from mortkit import __version__
from mortkit.course._copies import copy_course, course_files


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="mortkit", description="A course in mortality modelling.")
    parser.add_argument("--version", action="version", version=f"mortkit {__version__}")
    lab = parser.add_subparsers(dest="command", required=True).add_parser(
        "lab",
        help="copy the chapters and exercises into a folder, and open them in JupyterLab",
        description="Copy the course into a folder and open it. Your edits are never overwritten.",
        epilog="Other options go to JupyterLab, written as --name or --name=value.",
        allow_abbrev=False,
    )
    lab.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path("mortkit-course"),
        help="default: mortkit-course",
    )
    lab.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")
    lab.add_argument(
        "--no-browser", action="store_true", help="print the address, but do not open it"
    )
    # Declared so that the value in "--port 9000" is not taken for the folder.
    lab.add_argument("--port", help="the port to listen on")
    lab.add_argument("--ip", help="the address to listen on (default: localhost)")
    options, for_jupyter = parser.parse_known_args(arguments)

    folder = options.folder.expanduser().resolve()
    try:
        report = copy_course(folder)
    except OSError as error:
        print(
            f"Cannot copy the course into {folder}: {error}. Name another folder.", file=sys.stderr
        )
        return 1
    print(f"The course is in {folder}", *report, sep="\n", flush=True)
    if not options.copy_only:
        for_jupyter += ["--no-browser"] * options.no_browser
        for_jupyter += [
            f"--{name}={value}" for name in ("port", "ip") if (value := vars(options)[name])
        ]
        _open_lab(folder, for_jupyter)
    return 0


def _open_lab(folder: Path, arguments: list[str]) -> None:
    from jupyterlab.labapp import LabApp

    if hasattr(os, "geteuid") and os.geteuid() == 0:  # as in most containers
        arguments = ["--allow-root", *arguments]
    first_chapter = next(iter(course_files()))
    os.chdir(folder)
    LabApp.launch_instance(  # type: ignore[no-untyped-call]
        [
            f"--ServerApp.root_dir={folder}",
            f"--LabApp.default_url=/lab/tree/{first_chapter}",
            *arguments,
        ]
    )
