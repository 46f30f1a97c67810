"""Compressed files, told by their first bytes. A file that stops short, or goes on with something else, is an error."""

import bz2
import gzip
import lzma
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, BinaryIO

import pyarrow as pa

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
