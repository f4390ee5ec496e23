"""Text as people save it, turned into UTF-8."""

import codecs

from experiments.reading.tables.limits import UnreadableError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ENCODING_MEND = 'Save it as CSV UTF-8 or xlsx, or set its encoding, such as encoding = "cp850".'


def as_utf8(content: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """With every line ended by a line feed; and whether Windows-1252 had to be assumed."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    start = content[:400]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    used = encoding
    if encoding is not None or not content.isascii():
        text, used = _decoded(content, encoding)
        content = text.lstrip("\ufeff").encode(errors="replace")
    if b"\0" in content:
        raise UnreadableError("The file is not text, a workbook or Parquet.", _ENCODING_MEND)
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.rstrip(b"\x1a"), encoding is None and used == "cp1252"


def _decoded(content: bytes, encoding: str | None) -> tuple[str, str]:
    for name in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            return content.decode(name), name
        except LookupError:
            raise UnreadableError(f"There is no encoding called {name}.", _ENCODING_MEND) from None
        except ValueError:
            continue
    raise UnreadableError(f"The file is not {encoding or 'UTF-8 or Windows-1252'} text.", _ENCODING_MEND)
