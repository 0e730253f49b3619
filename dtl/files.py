"""Reading text as people save it, and writing files so that none is ever left half-written."""

import codecs
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dtl.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ESCAPED = re.compile("[\udc80-\udcff]+")


def detect_encoding(data: bytes) -> str:
    """The encoding of a file that starts with `data`: by its mark, else UTF-16, UTF-8 or Windows-1252."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def is_wide(encoding: str) -> bool:
    return encoding.startswith(("utf-16", "utf-32"))


def decode_mixed(data: bytes) -> str:
    """UTF-8 where that is valid, and Windows-1252 elsewhere: after two editors, a file can hold both."""
    text = data.decode(errors="surrogateescape")
    return _ESCAPED.sub(lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text)


def read_text(path: str | os.PathLike[str], limit: int = 16_000_000) -> str:
    """A text file of at most `limit` bytes, decoded, with `\\n` for every line end."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit:,} bytes")
    encoding = detect_encoding(data)
    try:
        text = (
            data.decode(encoding) if is_wide(encoding) else decode_mixed(data.removeprefix(codecs.BOM_UTF8))
        )
    except UnicodeDecodeError:
        raise InputError(f"{path} is not a text file, or is damaged; save it again as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save it as plain text (UTF-8)")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A scratch path beside `path`, which takes its place only if the block ends without an error."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not an ordinary file")
    scratch = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        scratch.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 atomically."""
    with atomic_path(path) as scratch:
        scratch.write_bytes(text.encode())


def rewrite_text(path: Path, text: str) -> None:
    """Replace a user's text file atomically, as UTF-8, with Windows line ends if it had them."""
    old = path.read_bytes() if path.exists() else b""
    has_windows_line_ends = "\r\n" in old.decode(detect_encoding(old), errors="replace")
    write_text(path, text.replace("\n", "\r\n") if has_windows_line_ends else text)
