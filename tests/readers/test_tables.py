"""Files as people save them give the clean file's numbers, or a message that names the cause."""

import gzip
import io

import numpy as np
import openpyxl
import pytest

from hmmposthoc import HMMWarning
from hmmposthoc.analysis.options import AnalysisOptions
from hmmposthoc.analysis.read.inputs import read_statistics
from hmmposthoc.readers import source
from hmmposthoc.readers.rows import Dialect
from hmmposthoc.readers.selection_files import read_bed

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")
Z = [-1.25, 0.5, 3.125, -0.03, 2.0]
CLEAN = "gène,pos,z\n" + "".join(f"g{i},{1000 * (i + 1)},{z}\n" for i, z in enumerate(Z))
HEADER, *ROWS = CLEAN.splitlines()


def workbook():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes on the study"])
    sheet = book.create_sheet("data")
    for row in [["A title"], [], HEADER.split(","), *([f"g{i}", 1000 * (i + 1), z] for i, z in enumerate(Z))]:
        sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


SAVED = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "xlsx": workbook(),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "Unicode minus": CLEAN.replace("-", "−"),
    "title and comment": 'Study 12, 2024\n# made by "a script\n\n' + CLEAN,
    "commented header": "#" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "rows of spaces": CLEAN.replace("\n", "\n   \n"),
    "comma and space": CLEAN.replace(",", ", ").replace("g", "a g"),
    "thousands points": CLEAN.replace(",", "\t").replace(".", ",").replace("000\t", ".000\t"),
    "letter case": CLEAN.upper(),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in [HEADER, *ROWS]),
    "write.table": "\n".join([HEADER, *(f'"{i}",{row}' for i, row in enumerate(ROWS))]).replace(",", " "),
    "newest first": "\n".join([HEADER, *reversed(ROWS)]),
    "thousands": CLEAN.replace(",", "\t").replace("000\t", ",000\t"),
    "total row": CLEAN + "Total,,4.345\n",
}


@pytest.fixture
def read(tmp_path):
    def track_of(content, **options):
        path = tmp_path / "stats.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_statistics(AnalysisOptions(file=str(path), **options)).track

    return track_of


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_give_the_clean_numbers(read, form):
    track = read(SAVED[form], column="z")
    assert (track.values.tolist(), track.position.tolist()) == (Z, [1000, 2000, 3000, 4000, 5000])


@pytest.mark.parametrize("header", ["", "z\n", "Scores\n# from a run\nz\n"])
@pytest.mark.parametrize("mark", ".,")
def test_a_bare_column(read, header, mark):
    assert read(header + "\n".join(map(str, Z)).replace(".", mark)).values.tolist() == Z


def test_missing_statistics_keep_their_place(read):
    values = read("pos,z\n1,2.5\n2,NA\n3,\n4,#N/A\n5,-1\n").values
    np.testing.assert_array_equal(values, [2.5, np.nan, np.nan, np.nan, -1])


def test_chromosomes_are_sorted_and_merged(read):
    track = read("chr,pos,z\nchr10,5,4\nX,1,5\n2,9,2\nchr2,3,1\n10,1,3\n")
    assert (track.values.tolist(), track.chain.tolist()) == ([1, 2, 3, 4, 5], [0, 0, 1, 1, 2])


def test_p_values_of_0_and_1(read):
    scores = read("q\n0\n1e-300\n0.025\n0.5\n1\n", p_values=True).values
    assert np.isfinite(scores).all() and (np.diff(scores) <= 0).all()
    assert scores[2:4] == pytest.approx([1.96, 0], abs=0.001)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLEAN.replace("3.125", "high"), {"column": "z"}, r"stats.csv, row 4, column 'z': 'high'"),
        (CLEAN.replace("3.125", "<3"), {"column": "z"}, "row 4.*gives no statistic"),
        (CLEAN.replace("3000", "inf"), {"column": "z"}, "row 4"),
        (CLEAN.replace("3.125", "3,125"), {"column": "z"}, "row 4: 4 cells"),
        (CLEAN.replace("3000", ""), {"column": "z"}, "row 4.*position is missing"),
        (CLEAN, {"column": "zz"}, "did you mean 'z'"),
        (CLEAN, {"column": "z", "p_values": True}, "row 2.*not a p-value"),
        ("a,b\n1,2\n3,4\n", {}, "--column"),
        ("z,z\n1,2\n3,4\n", {"column": "z"}, "2 columns named"),
        ("a\tz\nx\t1,234\ny\t5,678\n", {"column": "z"}, "decimals or thousands"),
        ("1,5\n2,7\n3,1\n", {}, "one number or two columns"),
        ("q\n0.1\n0.7\n0.2\n", {}, "--p-values"),
        ("", {}, "no data"),
        ("pos,z\n", {"column": "z"}, "no data below"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], {}, "damaged"),
        (b"PK\x03\x04 and so on", {}, "not a readable .xlsx"),
    ],
)
def test_what_cannot_be_read_is_named(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_the_size_limit(read, monkeypatch):
    monkeypatch.setattr(source, "MOST_ROWS", 100)
    with pytest.raises(ValueError, match="limit of 100 rows"):
        read(gzip.compress(b"1.5\n" * 2000, mtime=0))


def test_a_guessed_code_page_is_reported(read):
    with pytest.warns(HMMWarning, match="not UTF-8"):
        read(SAVED["Windows"], column="z")


@pytest.mark.parametrize("head", ["", "track name=x\nbrowser position chr7\n", "chrom\tstart\tend\tname\n", "\ufeff"])
def test_bed_is_zero_based_and_half_open(tmp_path, head):
    (tmp_path / "r.bed").write_text(head + "chr7\t0\t1e+05\tfirst gene\nchr7\t10\t20\t.\n", encoding="utf-8")
    regions = read_bed(str(tmp_path / "r.bed"), Dialect())
    assert regions == [("first gene", "chr7", 1, 100_000), ("chr7:11-20", "chr7", 11, 20)]


def test_a_reversed_bed_row_is_named(tmp_path):
    (tmp_path / "r.bed").write_text("chr7\t0\t5\nchr7\t9\t2\n")
    with pytest.raises(ValueError, match="row 2"):
        read_bed(str(tmp_path / "r.bed"), Dialect())
