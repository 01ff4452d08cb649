"""Fetching files, and the cache that keeps them for working offline."""

import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from mortkit.errors import DataError
from mortkit.io import files
from mortkit.io.table import Table
from mortkit.writing import write_whole

if TYPE_CHECKING:
    import requests

TIMEOUT = (10, 120)  # seconds to connect, and to wait for the next bytes
TRIES = 4
FIRST_PAUSE = 1.0  # seconds before the second try; it doubles after that
_PASSING = (429, 500, 502, 503, 504)


def cache_folder() -> Path:
    """The cache holds each file as it was served, and later releases must go on finding them."""
    from platformdirs import user_cache_path

    return Path(
        os.environ.get("MORTKIT_CACHE") or user_cache_path("mortkit", appauthor=False)
    ).expanduser()


def through_cache(
    paths: list[Path],
    download: Callable[[str], bytes],
    parse: Callable[[bytes, Path], Table],
    refresh: bool,
) -> list[Table]:
    """Read files that belong together from the cache, or else download them all by their stems."""
    if not refresh and all(path.is_file() for path in paths):
        try:
            return [parse(files.File(path).content(), path) for path in paths]
        except DataError as error:
            raise DataError(f"{error} It is in the cache, which refresh=True renews.") from None
    # All are fetched and read before any is kept, so the cache holds one sound release.
    contents = {path: download(path.stem) for path in paths}
    tables = [parse(content, path) for path, content in contents.items()]
    for path, content in contents.items():
        write_whole(path, content)
    return tables


@dataclass(frozen=True)
class Reply:
    status: int
    content: bytes


def new_session() -> "requests.Session":
    import requests

    session = requests.Session()
    session.headers["User-Agent"] = "mortkit"
    session.max_redirects = 5
    return session


def fetch(
    session: "requests.Session",
    url: str,
    label: str,
    form: dict[str, str] | None = None,
    **options: Any,
) -> Reply:
    """Get a page, trying again after passing faults. A form is posted once, and never forwarded."""
    import requests

    host, cause = urlsplit(url).hostname, ""
    for attempt in range(1 if form else TRIES):
        time.sleep(FIRST_PAUSE * (2**attempt // 2))
        try:
            with session.request(
                "POST" if form else "GET",
                url,
                data=form,
                timeout=TIMEOUT,
                stream=True,
                allow_redirects=not form,
                **options,
            ) as response:
                if response.status_code not in _PASSING:
                    return Reply(response.status_code, _body(response, label))
                cause = f"it answered with status {response.status_code}"
        except requests.Timeout:
            cause = "it timed out"
        except requests.RequestException as error:
            # Only the kind is kept: the exception holds the request, and so any password.
            cause = f"no connection, or a broken one: {type(error).__name__}"
    raise DataError(
        f"Could not download {label} from {host} ({cause}). Check your internet connection and try "
        "again, or download the files in a browser and use mk.read."
    )


def _body(response: "requests.Response", label: str) -> bytes:
    from tqdm import tqdm

    stated = response.headers.get("Content-Length", "")
    size = (
        int(stated) if stated.isdecimal() and "Content-Encoding" not in response.headers else None
    )
    files.require_size(label, size or 0, files.MOST_FILE_BYTES)
    body = BytesIO()
    with tqdm(
        desc=label, total=size, unit="B", unit_scale=True, leave=False, delay=0.5, file=sys.stderr
    ) as bar:
        for chunk in response.iter_content(1 << 16):
            bar.update(body.write(chunk))
            files.require_size(label, body.tell(), files.MOST_FILE_BYTES)
    return files.unpacked(body.getvalue(), label)
