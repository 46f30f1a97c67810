"""From a path or standard input to bytes and text: compression, size limits and encodings."""

import bz2
import codecs
import gzip
import io
import lzma
import sys
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

from hmmposthoc.checks import HMMWarning

MOST_ROWS = 20_000_000
MOST_BYTES = 4 << 30
DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def display_name(path: str) -> str:
    return "standard input" if path == "-" else path


def too_large(name: str) -> ValueError:
    return ValueError(
        f"{name} is past the limit of {MOST_ROWS:,} rows or {MOST_BYTES >> 30} GiB. Split it, for example by chromosome"
    )


def read_bytes(path: str) -> bytes:
    """The decompressed content. Stops as soon as a limit is passed."""
    name, content, feeds, returns = display_name(path), io.BytesIO(), 0, 0
    try:
        with ExitStack() as stack:
            stream: Any = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            opening = stream.peek(8)
            for magic, decompress in DECOMPRESSORS.items():
                if opening.startswith(magic):
                    stream = stack.enter_context(decompress(stream))
            while chunk := stream.read(1 << 24):
                content.write(chunk)
                feeds, returns = feeds + chunk.count(b"\n"), returns + chunk.count(b"\r")
                # The slack is for a header and comments.
                if max(feeds, returns) > MOST_ROWS + 1000 or content.tell() > MOST_BYTES:
                    raise too_large(name)
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile):
        raise ValueError(f"{name} is a damaged or incomplete compressed file. Copy or compress it again") from None
    except OSError as error:
        raise ValueError(f"cannot read {name}: {error.strerror or error}. Check the path") from None
    return content.getvalue()


def _decodes(content: bytes, encoding: str) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for start in range(0, len(content), 1 << 24):
            decoder.decode(content[start : start + (1 << 24)])
        decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    return True


def detect_encoding(content: bytes, name: str, declared: str | None) -> str:
    head = content[:4096]
    encoding = next((codec for mark, codec in BYTE_ORDER_MARKS.items() if head.startswith(mark)), declared)
    if encoding is None and b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if abs(even - odd) < len(head) / 4:
            raise ValueError(f"{name} is not a text file. Save it as CSV or as .xlsx")
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    if encoding:
        try:
            "".encode(encoding)
        except LookupError:
            raise ValueError(f"unknown encoding {encoding!r}; try utf-8, cp1252 or latin-1") from None
        if not _decodes(content, encoding):
            raise ValueError(f"{name} is not valid {encoding}. Save it again as UTF-8")
        return encoding
    if _decodes(content, "utf-8"):
        return "utf-8"
    message = f"{name} is not UTF-8, and was read as Western European. If names look wrong, set the encoding."
    warnings.warn(message, HMMWarning, stacklevel=2)
    return "cp1252" if _decodes(content, "cp1252") else "latin-1"


def text_lines(content: bytes, encoding: str) -> Iterator[str]:
    """Lines under any convention for their ends, without DOS's end mark or the marks of joined files."""
    for line in io.TextIOWrapper(io.BytesIO(content), encoding):
        yield line.strip("\ufeff\x1a")
