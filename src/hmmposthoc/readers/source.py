"""From a path or standard input to the bytes and the text of its table."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, nullcontext
from functools import partial
from itertools import chain
from typing import Any, BinaryIO

import pyarrow as pa

from hmmposthoc.readers.encoding import GUESSES, detect_encoding
from hmmposthoc.support.arguments import HMMWarning

# ----------------------------------------------------------------------------------------------------------------------
# Compressed files, told by their first bytes. A file that stops short, or goes on with something else, is an error.


BLOCK = 1 << 23
PACKED_BLOCK = 1 << 18


def blocks_of(stream: Any) -> Iterator[bytes]:
    return iter(partial(stream.read, BLOCK), b"")


def _streams(raw: BinaryIO, decompressor: Callable[[], Any]) -> Iterator[bytes]:
    """One stream after another, with xz's null padding between. Python's own readers stop there in silence."""
    data = b""
    block = bytearray()
    while data or (data := raw.read(PACKED_BLOCK)):
        if not (data := data.lstrip(b"\0")):
            continue
        stream = decompressor()
        while not stream.eof:
            if stream.needs_input and not (data := data or raw.read(PACKED_BLOCK)):
                raise EOFError
            block += stream.decompress(data, BLOCK - len(block))
            data = b""
            if len(block) == BLOCK:
                yield bytes(block)
                block.clear()
        data = stream.unused_data
    if block:
        yield bytes(block)


UNPACKERS: dict[bytes, Callable[[BinaryIO], Iterator[bytes]]] = {
    rb"\x1f\x8b": lambda raw: blocks_of(gzip.GzipFile(fileobj=raw)),
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": lambda raw: _streams(raw, bz2.BZ2Decompressor),
    rb"\xfd7zXZ": lambda raw: _streams(raw, partial(lzma.LZMADecompressor, lzma.FORMAT_XZ)),
    # pzstd opens with a skippable frame.
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": lambda raw: blocks_of(
        pa.CompressedInputStream(pa.PythonFile(raw, "r"), "zstd")
    ),
}


def unpacker_of(opening: bytes) -> Callable[[BinaryIO], Iterator[bytes]] | None:
    return next((unpack for mark, unpack in UNPACKERS.items() if re.match(mark, opening)), None)


# ----------------------------------------------------------------------------------------------------------------------
# From a path or standard input to bytes and text: compression, size limits and encodings.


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
        size = 0
        feeds = 0
        returns = 0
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


# ----------------------------------------------------------------------------------------------------------------------
# Files that wrap their table in other matter: Illumina's manifests and sample sheets, and those of GEO and IGV.


SERIES_START = b"!series_matrix_table_begin"
# The line above the table, and those that may follow it.
SECTIONS = {
    b"[Assay]": (b"[Controls]",),
    b"[Data]": (),
    SERIES_START: (b"!series_matrix_table_end",),
    b"!platform_table_begin": (b"!platform_table_end",),
    b"#sampleTable": (b"#sampleMapping", b"#colors"),
}
LINE_END = re.compile(rb"\r\n?|\n|\Z")


def _line_with(text: bytes, mark: bytes) -> int | None:
    """Where the line that opens with this mark starts."""
    place = text.find(mark)
    while place >= 0:
        start = max(text.rfind(b"\n", 0, place), text.rfind(b"\r", 0, place)) + 1
        if not text[start:place].strip(b'" \t\xef\xbb\xbf\xc2\xa0'):
            return start
        place = text.find(mark, place + 1)
    return None


def _until(blocks: Iterator[bytes], marks: tuple[bytes, ...], name: str) -> Iterator[bytes]:
    text = next(blocks)
    for block in chain(blocks, [b""]):
        # A mark may straddle two blocks.
        ends = [end for mark in marks if (end := _line_with(text + block[:64], mark)) is not None and end <= len(text)]
        yield text[: min(ends, default=None)]
        if ends:
            return
        text = block
    if marks and marks[0].startswith(b"!"):
        raise ValueError(f"{name} is incomplete: its last line, {marks[0].decode()}, is missing. Download it again")


class Sectioned:
    """A source, cut to its table. The lines above become comments, so that rows keep their numbers."""

    def __init__(self, source: Source, encoding: str | None = None) -> None:
        self.source = source
        self.name = source.name
        self.mark = b""
        self.preamble = b""
        self._wide_encoding = None
        first = next(source.blocks(), b"")
        if first.startswith(b"PK\x03\x04"):
            return
        if b"\0" in first[:4096] and not first.startswith(b"\xd0\xcf"):
            self._wide_encoding = detect_encoding(source.content(), source.name, encoding)
            first = next(self._bytes())
        # The header of a GEO series with thousands of samples spans many blocks.
        blocks = self._bytes() if first.lstrip(b'\xef\xbb\xbf" \r\n')[:1] in (b"!", b"^") else iter([first])
        text = bytearray()
        for block in chain(blocks, [b"\n"]):
            searched = max(text.rfind(b"\n"), text.rfind(b"\r")) + 1
            text += block
            lines = bytes(text[searched : max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1])
            for mark in SECTIONS:
                if (start := _line_with(lines, mark)) is not None:
                    self.mark = mark
                    self.preamble = bytes(text[: searched + next(LINE_END.finditer(lines, start)).end()])
                    return

    def _bytes(self) -> Iterator[bytes]:
        if self._wide_encoding is None:
            return self.source.blocks()
        return iter([self.source.content().decode(self._wide_encoding).encode("utf-8-sig")])

    def blocks(self) -> Iterator[bytes]:
        if not self.mark:
            return self.source.blocks()
        blocks = self._bytes()
        rest = b""
        skip = len(self.preamble)
        while skip >= 0 and (block := next(blocks, None)) is not None:
            rest = block[skip:]
            skip = skip - len(block)
        mark = b"\xef\xbb\xbf" * self.preamble.startswith(b"\xef\xbb\xbf")
        first = mark + b"#\n" * len(self.preamble.splitlines()) + rest
        return _until(chain([first], blocks), SECTIONS[self.mark], self.name)
