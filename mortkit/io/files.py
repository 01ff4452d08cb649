"""From a path to bytes and text: folders, archives, size limits and encodings."""

import codecs
import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path, PurePosixPath

from mortkit.errors import DataError

MOST_FILE_BYTES = 1_000_000_000
MOST_UNPACKED_BYTES = 2_000_000_000
TABLE_SUFFIXES = (".txt", ".csv", ".tsv", ".gz", ".xlsx", ".xls", ".json")

_DAMAGED = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, NotImplementedError)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class File:
    """A file on disk, or a member of a zip archive."""

    path: Path
    member: str | None = None

    @property
    def parts(self) -> tuple[str, ...]:
        if self.member is None:
            return self.path.parts
        return (*self.path.with_suffix("").parts, *PurePosixPath(self.member).parts)

    @property
    def name(self) -> str:
        return self.parts[-1]

    def content(self) -> bytes:
        with _named(self.name):
            if self.member is None:
                require_size(self.name, self.path.stat().st_size, MOST_FILE_BYTES)
                return unpacked(self.path.read_bytes(), self.name)
            with zipfile.ZipFile(self.path) as archive:
                require_size(self.name, archive.getinfo(self.member).file_size, MOST_UNPACKED_BYTES)
                return unpacked(archive.read(self.member), self.name)


@contextmanager
def _named(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGED as error:
        raise DataError(f"{name} cannot be opened ({error}). Download or save it again.") from None


def require_size(name: str, size: int, most: int, unit: str = "bytes") -> None:
    if size > most:
        raise DataError(
            f"{name} holds more than the limit of {most:,} {unit}. "
            "Split it, or export only the populations that you need."
        )


def files_in(path: Path) -> list[File]:
    """The file itself, or the tables in a folder or zip archive."""
    if not path.exists():
        raise DataError(
            f"There is no file or folder {path}. Check the name and the working folder."
        )
    if path.is_dir():
        inside = [
            p
            for p in sorted(path.rglob("*"))
            if p.is_file() and _is_wanted(p.relative_to(path).parts, ".zip")
        ]
        return [file for p in inside for file in files_in(p)]
    if path.suffix.lower() != ".zip":
        return [File(path)]
    with _named(path.name), zipfile.ZipFile(path) as archive:
        return [File(path, name) for name in archive.namelist() if _is_wanted(name.split("/"))]


def _is_wanted(parts: tuple[str, ...] | list[str], *suffixes: str) -> bool:
    hidden = any(part.startswith((".", "__MACOSX", "~$")) for part in parts)
    return not hidden and parts[-1].lower().endswith(TABLE_SUFFIXES + suffixes)


def unpacked(content: bytes, name: str) -> bytes:
    """Undo gzip, which servers and browsers apply or remove without changing the name."""
    if content[:2] != b"\x1f\x8b":
        return content
    # A gzip file may misstate its size, so it is counted before any of it is kept.
    with _named(name), gzip.GzipFile(fileobj=BytesIO(content)) as stream:
        size = 0
        while chunk := stream.read(1 << 24):
            require_size(name, size := size + len(chunk), MOST_UNPACKED_BYTES)
        stream.seek(0)
        return stream.read(size)


def is_web_page(content: bytes) -> bool:
    start = content[:2000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start.startswith(b"<") and bool(
        re.search(rb"<(!doctype html|html|body|form)", start, re.I)
    )


def known_encoding(content: bytes) -> str | None:
    """The encoding that the bytes themselves settle. None means some legacy code page."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        content.isascii() or content.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def decoded(content: bytes, encoding: str, name: str) -> str:
    try:
        text = content.decode(encoding).lstrip("\N{ZERO WIDTH NO-BREAK SPACE}")
    except (UnicodeError, LookupError) as error:
        raise DataError(
            f"{name} is not {encoding} text ({error}). Name its code page, as in encoding='cp1250'."
        ) from None
    if "\0" in text.rstrip("\0"):
        raise DataError(f"{name} is not text or an Excel workbook. Save it as CSV or .xlsx.")
    return text.rstrip("\0\x1a")
