import io
import os
import shutil
import subprocess
import sys
import tarfile

import pytest

from tests.services import EMAIL, PASSWORD, serving
from tests.support import ROOT, run

RELEASE = "775dc8e"


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """The released package, data, chapters and exercises, as git holds them."""
    parts = ["mortkit", "data", "book/chapters", "exercises", "tests/interface.txt"]
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("The released code comes from git, and this is not a git checkout.")
    archive = subprocess.run(["git", "archive", RELEASE, *parts], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"This checkout lacks the released commit {RELEASE}: run git fetch --unshallow")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    (folder / "tests/interface.txt").rename(folder / "interface.txt")
    (folder / "tests").rmdir()
    return folder


@pytest.fixture(scope="session")
def stored(release, tmp_path_factory):
    """A folder of everything that a user could store, written by the released code."""
    folder = tmp_path_factory.mktemp("stored")
    with serving() as server:
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join([str(release), str(ROOT)]),
            "MORTKIT_CACHE": str(folder / "cache"),
            "MORTKIT_HMD_URL": server.address,
            "MORTKIT_EUROSTAT_URL": server.address,
            "HMD_USERNAME": EMAIL,
            "HMD_PASSWORD": PASSWORD,
            "JAX_DISABLE_MOST_OPTIMIZATIONS": "1",  # the chains are short, so compiling costs most
            "no_proxy": "127.0.0.1",
        }
        environment.pop("MORTKIT_HMD", None)
        run(sys.executable, "-m", "tests.promises.store", folder, cwd=release, env=environment)
    return folder
