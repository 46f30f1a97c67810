"""From a path or standard input to bytes and text: compression, size limits and encodings."""

import bz2
import gzip
import io
import lzma
import sys
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

from hmmposthoc.readers.encoding import GUESSES, detect_encoding
from hmmposthoc.support.arguments import HMMWarning

MOST_ROWS = 20_000_000
MOST_BYTES = 4 << 30
DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}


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


def encoding_of(content: bytes, name: str, declared: str | None) -> str:
    encoding = detect_encoding(content, name, declared)
    if encoding in GUESSES and not declared:
        message = f"{name} is not UTF-8, and was read as Western European. If names look wrong, set the encoding."
        warnings.warn(message, HMMWarning, stacklevel=2)
    return encoding


def text_lines(content: bytes, encoding: str) -> Iterator[str]:
    """Lines under any convention for their ends, without DOS's end mark or the marks of joined files."""
    for line in io.TextIOWrapper(io.BytesIO(content), encoding):
        yield line.strip("\ufeff\x1a")
