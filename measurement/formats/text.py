"""Text in the encodings that devices and spreadsheets use."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes) -> str:
    """UTF-8, -16 or -32, else Windows-1252, with `\\n` for every line end. `data` may be cut short.

    The readers need only digits, key words and `µ`, so a wrong guess at a code page does no harm.
    """
    if encoding := _wide_encoding(data):
        text = data.decode(encoding, errors="replace")
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text = codecs.getincrementaldecoder("utf-8")().decode(data)
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(data: bytes) -> str | None:
    if marked := next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None):
        return marked
    even, odd = data[0:1024:2].count(0), data[1:1024:2].count(0)
    if max(even, odd) > min(len(data), 1024) // 3 and min(even, odd) < max(even, odd) // 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def is_binary(text: str) -> bool:
    start = text[:4096]
    return sum(start.count(chr(code)) for code in (*range(9), *range(14, 26))) > len(start) // 100
