"""Formats by their specifications, and large files through pyarrow."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile
import zlib

import numpy as np
import openpyxl
import pyarrow as pa
import pytest

from hmmposthoc.readers import rows as columns
from hmmposthoc.readers import source, table, workbook
from hmmposthoc.readers.rows import Dialect
from hmmposthoc.readers.selection_files import read_bed

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")
TEXT = b"pos,z\n1,0.5\n2,1.5\n"


@pytest.fixture
def saved(tmp_path):
    def path_of(content):
        (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(tmp_path / "file")

    return path_of


def z_of(path):
    found = table.read_table(path, Dialect(), ["z"])
    return found.numbers(found.find("z")).tolist()


@pytest.mark.parametrize(
    ("row", "name"),
    [
        ("chr7\t10\t20\tg\t0\t+\t10\t20\t255,0,0\t5\t1,1,1,1,2,\t0,2,4,6,8,", "g"),
        ("chr7 10 20 g 0 + 10 20 255,0,0", "g"),
        ("chr7\t10 20  \tg\t0", "g"),
        ('chr7\t10\t20\t"g', '"g'),
        ("chr7,10,20,g", "g"),
    ],
)
def test_bed(saved, row, name):
    assert read_bed(saved(f"{row}\n" * 30), Dialect()) == [(name, "chr7", 11, 20)] * 30


def bgzip_block(content):
    packed = zlib.compress(content, wbits=-15)
    head = source.BGZIP_END[:16] + struct.pack("<H", len(packed) + 25)
    return head + packed + struct.pack("<II", zlib.crc32(content), len(content))


def test_compressions(saved):
    zstd = pa.compress(TEXT, "zstd", asbytes=True)
    for content in (*(bz2.compress(TEXT, level) for level in (1, 5, 9)), bgzip_block(TEXT) + source.BGZIP_END, zstd):
        assert z_of(saved(content)) == [0.5, 1.5]
    with pytest.raises(ValueError, match="end marker is missing"):
        z_of(saved(bgzip_block(TEXT)))
    with pytest.raises(ValueError, match="damaged"):
        z_of(saved(bz2.compress(TEXT)[:20] + b"x" * 40))


def test_padding_skippable_frames_and_cut_archives(saved, monkeypatch):
    halves, skippable = (TEXT[:12], TEXT[12:]), b"\x50\x2a\x4d\x18" + struct.pack("<II", 4, 0)
    whole = [
        b"".join(lzma.compress(half) + b"\0" * 8 for half in halves)[:-8],
        b"".join(skippable + pa.compress(half, "zstd", asbytes=True) for half in halves),
        b"".join(map(bz2.compress, halves)),
    ]
    monkeypatch.setattr(source, "PACKED_BLOCK", 7)
    for content in whole:
        assert z_of(saved(content)) == [0.5, 1.5]
        for damaged in (content[:-3], content + b"something else"):
            with pytest.raises(ValueError, match="damaged or incomplete"):
                z_of(saved(damaged))


def book(rows, edit=lambda name, content: content):
    sheet, plain, edited = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in [["pos", "z"], *rows]:
        sheet.active.append(row)
    sheet.save(plain)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(edited, "w") as new:
        for name in old.namelist():
            new.writestr(name, edit(name, old.read(name)))
    return edited.getvalue()


def test_workbooks(saved):
    def strict(_, content):
        for new, usual in list(workbook.NAMESPACES.items())[:2]:
            content = content.replace(usual, new)
        return content

    assert z_of(saved(book([[1, 0.5], [2, 1.5]], strict))) == [0.5, 1.5]
    with pytest.raises(ValueError, match=r"row 3.*formula with no stored value"):
        z_of(saved(book([[1, 0.5], [2, "=A2/2"], [3, 1]])))
    with pytest.raises(ValueError, match="is damaged"):
        z_of(saved(book([[k, 0.5] for k in range(3000)], lambda name, xml: xml[:-500] if "sheet1" in name else xml)))


ROWS = [f"g{k}\t{k + 1}\t{z:.4f}" for k, z in enumerate(np.random.default_rng(0).normal(size=3000))]


def large(changes=(), header="id\tpos\tz", last=""):
    return "\n".join([header, *(dict(changes).get(k, row) for k, row in enumerate(ROWS)), last])


LARGE = {
    "plain": large(),
    "gzip": gzip.compress(large().encode()),
    "title and total": large(header="A title\n# note\nid\tpos\tz", last="Total\t\t3.5\n"),
    "Windows": large().replace("\n", "\r\n").encode("utf-8-sig"),
    "aligned": large().replace("\t", "   ").replace("\n", " \n  "),
    "decimal commas": large().replace("\t", ";").replace(".", ","),
    "comments and gaps": large({1500: "# a\tb\tc", 2000: "", 2100: "\t\t", 2500: "g\t7", 2700: "g\t8\t NA "}),
    "quotes": large({1500: '"a\tb"\t5\t1.5', 2000: '"two\nlines"\t6\t2.5'}),
    "late code page": large({2500: "gène\t5\t1.5"}).encode("cp1252"),
    "word": large({2500: "g\t5\thigh"}),
    "extra cell": large({2500: "g\t5\t1\t2"}),
    "open quote": large({2000: '"g\t5\t1'}),
}


@pytest.mark.parametrize("form", LARGE)
def test_the_fast_reader_gives_the_same_values_lines_and_messages(saved, monkeypatch, form):
    def outcome():
        try:
            found = table.read_table(saved(LARGE[form]), Dialect(), ["z"], keep=lambda head: [head.find("z")])
            return found.names, found.lines.tolist(), np.nan_to_num(found.numbers(2), nan=99).tolist()
        except ValueError as error:
            return str(error)

    careful, fast, add = outcome(), [], columns.Columns._add_regular
    monkeypatch.setattr(table, "LARGE_FILE", 1000)
    monkeypatch.setattr(source, "BLOCK", 5000)
    monkeypatch.setattr(columns.Columns, "_add_regular", lambda *given: fast.append(add(*given)) or fast[-1])
    assert outcome() == careful and any(fast)
