"""From a path or standard input to bytes and text: compression, size limits and encodings."""

import io
import lzma
import os
import re
import sys
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, nullcontext
from typing import Any

from hmmposthoc.readers.encoding import GUESSES, detect_encoding
from hmmposthoc.readers.unpacking import blocks_of, unpacker_of
from hmmposthoc.support.arguments import HMMWarning

MOST_ROWS = 20_000_000
MOST_BYTES = 4 << 30
BGZIP_START = rb"\x1f\x8b\x08\x04.{8}BC"
BGZIP_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
# A genome browser's settings above a BED or bedGraph file.
BROWSER_LINE = re.compile(r"track(\s+\w+=.*)?\s*$|browser\s+(position|hide|pack|dense|squish|full)\b")


def display_name(path: str) -> str:
    return "standard input" if path == "-" else path


def too_large(name: str) -> ValueError:
    return ValueError(
        f"{name} is past the limit of {MOST_ROWS:,} rows or {MOST_BYTES >> 30} GiB. Split it, for example by chromosome"
    )


def _unreadable(name: str, error: OSError) -> ValueError:
    return ValueError(f"cannot read {name}: {error.strerror or error}. Check the path")


class Source:
    """A file that can be read more than once. A pipe is kept in memory for that."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.name = display_name(path)
        self._kept = None
        if path == "-" or not os.path.isfile(path):
            try:
                with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as pipe:
                    self._kept = b"".join(self._limited(blocks_of(pipe)))
            except OSError as error:
                raise _unreadable(self.name, error) from None

    def _limited(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        size = feeds = returns = 0
        for block in blocks:
            size = size + len(block)
            feeds = feeds + block.count(b"\n")
            returns += block.count(b"\r") if b"\r" in block else 0
            # The slack is for a header and comments.
            if max(feeds, returns) > MOST_ROWS + 1000 or size > MOST_BYTES:
                raise too_large(self.name)
            yield block

    def blocks(self) -> Iterator[bytes]:
        """The decompressed content. Stops as soon as a limit is passed."""
        damaged = f"{self.name} is a damaged or incomplete compressed file"
        with ExitStack() as stack:
            try:
                raw: Any = stack.enter_context(open(self.path, "rb")) if self._kept is None else io.BytesIO(self._kept)
            except OSError as error:
                raise _unreadable(self.name, error) from None
            opening = raw.read(16)
            if re.match(BGZIP_START, opening, re.DOTALL):
                raw.seek(max(raw.seek(0, os.SEEK_END) - len(BGZIP_END), 0))
                if raw.read() != BGZIP_END:
                    raise ValueError(f"{damaged}: bgzip's end marker is missing. Copy or compress it again")
            raw.seek(0)
            unpack = unpacker_of(opening)
            try:
                yield from self._limited((unpack or blocks_of)(raw))
            except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
                if isinstance(error, OSError) and not unpack:
                    raise _unreadable(self.name, error) from None
                raise ValueError(f"{damaged}. Copy or compress it again") from None

    def content(self) -> bytes:
        return b"".join(self.blocks())


def encoding_of(content: bytes, name: str, declared: str | None) -> str:
    encoding = detect_encoding(content, name, declared)
    if encoding in GUESSES and not declared:
        message = f"{name} is not UTF-8, and was read as Western European. If names look wrong, set the encoding."
        warnings.warn(message, HMMWarning, stacklevel=2)
    return encoding


def text_lines(content: bytes, encoding: str) -> Iterator[str]:
    """Lines under any convention for their ends, without DOS's end mark or the marks of joined files."""
    for line in io.TextIOWrapper(io.BytesIO(content), encoding):
        line = line.strip("\ufeff\x1a")
        yield "#\n" if line[:1] in "tb" and " " in line and BROWSER_LINE.match(line) else line
