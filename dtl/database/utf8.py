"""A text file of any encoding as UTF-8 with `\\n` for each line end, a block at a time.

The blocks stay bytes: decoding a large table, only to encode it again for Arrow, takes as long as parsing it.
"""

import re
from collections.abc import Generator
from pathlib import Path

import numpy as np
import pyarrow as pa

from dtl.errors import InputError

_UNDECODED = re.compile("[\udc80-\udcff]")
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"


def raw_blocks(path: Path, encoding: str, size: int) -> Generator[bytes, None, None]:
    """UTF-16 and UTF-32 are recoded. Other bytes are left to `mended`, as a block may end within a letter."""
    damaged = InputError(f"{path} is not a text file, or is damaged; save it again as CSV (UTF-8)")
    is_wide = encoding.startswith(("utf-16", "utf-32"))
    try:
        for block in _recoded(path, encoding, size) if is_wide else _as_they_are(path, size):
            if b"\0" in block:
                raise damaged
            yield block
    except UnicodeError:
        raise damaged from None


def is_utf8(data: bytes) -> bool:
    offsets = pa.py_buffer(np.array([0, len(data)], np.int32))
    try:
        pa.Array.from_buffers(pa.string(), 1, [None, offsets, pa.py_buffer(data)]).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def mended(data: bytes) -> bytes:
    """What is not UTF-8 is taken for Windows-1252, byte by byte."""
    text = data.decode(errors="surrogateescape")
    return _UNDECODED.sub(
        lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text
    ).encode()


def count(data: bytes, letter: bytes) -> int:
    """Several times quicker than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == letter[0]))


def _recoded(path: Path, encoding: str, size: int) -> Generator[bytes, None, None]:
    with path.open(encoding=encoding) as file:
        while text := file.read(size):
            yield text.encode()


def _as_they_are(path: Path, size: int) -> Generator[bytes, None, None]:
    with path.open("rb") as file:
        if file.read(len(_BYTE_ORDER_MARK)) != _BYTE_ORDER_MARK:
            file.seek(0)
        while block := file.read(size):
            if block.endswith(b"\r") and file.peek(1).startswith(b"\n"):
                file.read(1)
            yield block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block
