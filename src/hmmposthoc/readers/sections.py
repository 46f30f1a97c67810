"""Files that wrap their table in other matter: Illumina's manifests and sample sheets, and those of GEO and IGV."""

import re
from collections.abc import Iterator
from itertools import chain

from hmmposthoc.readers.encoding import detect_encoding
from hmmposthoc.readers.source import Source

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
