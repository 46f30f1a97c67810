"""The `hmmposthoc` command. Heavy imports wait until the arguments are known to be good."""

import argparse
import os
import sys
import tempfile
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hmmposthoc import __version__
from hmmposthoc.names import NULL_DRAWS, NULL_STATES, SIDES

DESCRIPTION = """\
Bound the share of false discoveries in selections of ordered test statistics.

A selection may depend on the statistics alone. One that uses outside knowledge of which
hypotheses are true voids its interval. Intervals for several selections or regions hold
one at a time, not all at once."""
EXAMPLES = """\
examples:
  hmmposthoc example stats.csv
  hmmposthoc bounds stats.csv --column z
  hmmposthoc bounds stats.csv --column p --p-values --bed genes.bed --output results
  hmmposthoc bounds matrix.tsv --samples sheet.csv --group status --null estimate"""
FLAG_OF_KEY = {
    "f0": "null",
    "policies": "policy",
    "select_columns": "select-column",
    "ranges": "range",
    "bounds": "bound",
}


def _bounds_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="CSV, TSV, space-separated, compressed or .xlsx; - for standard input")
    add = parser.add_argument_group("input").add_argument
    add("--column", metavar="NAME", help="the column of statistics, by name or by number from 1")
    add("--p-values", action="store_true", help="the column holds p-values")
    add("--chromosome", metavar="NAME", help="column of chromosomes (default: one named chromosome, chrom or chr)")
    add("--position", metavar="NAME", help="column of 1-based positions (default: one named position, pos or bp)")
    add("--region", metavar="RANGE", help="analyse only this chromosome or range, such as 7 or 7:1-60000000")
    add("--samples", metavar="FILE", help="a sample sheet; FILE is then a loci × samples matrix")
    add("--group", metavar="NAME", help="the sheet's column of groups")
    add("--groups", nargs=2, metavar=("A", "B"), help="the two groups; statistics are positive where A is larger")
    add("--sample-column", metavar="NAME", help="the sheet's column of sample names (default: found by matching)")

    add = parser.add_argument_group("null").add_argument
    add("--null", dest="f0", metavar="LAW", help="a SciPy distribution such as 't(10)', or estimate (default: N(0, 1))")
    add("--estimate-null", action="store_true", help="estimate the null, starting from --null if that is given")
    add("--null-state", choices=NULL_STATES, help="which fitted state is the null (default: closest to the start)")
    add("--side", choices=SIDES, help="of p-values computed from statistics (default: two-sided)")

    add = parser.add_argument_group("selections (default: p_value, sun_cai and viterbi)").add_argument
    repeated: dict[str, Any] = {"action": "append"}
    add("--policy", dest="policies", metavar="RULE", **repeated, help="such as 'sun_cai(0.1)', 'bh(0.05)' or 'top(50)'")
    add("--select-column", dest="select_columns", metavar="NAME", **repeated, help="a column of 1 and 0")
    add("--range", dest="ranges", metavar="RANGE", **repeated, help="7:1000-2000, 100-200 or 7; 1-based, inclusive")
    add("--bed", metavar="FILE", help="regions, 0-based and half-open; each gets an interval, and so does their union")
    add("--target", metavar="SHARE", help="design the largest selection whose upper bound is at most SHARE")

    add = parser.add_argument_group("method").add_argument
    add("--beta", metavar="RISK", help="the risk of each bound (default: 0.1)")
    add("--n-boot", metavar="B", help="bootstrap replicates (default: 200)")
    add("--seed", metavar="N", help="of the bootstrap (default: 1)")
    add("--bound", dest="bounds", metavar="NAME", **repeated, help="compute only these bounds")
    add("--null-draws", choices=NULL_DRAWS, help="how the bootstrap draws a known null (default: smoothed)")
    add("--bandwidth", metavar="H", help="of the kernel estimates (default: 0.3 null standard deviations)")
    add("--threads", type=int, default=1, metavar="N", help="changes the time, not the result (default: 1)")

    add = parser.add_argument_group("output").add_argument
    add("--format", choices=("table", "csv", "json"), default="table", help="csv and json give every bound")
    add("--all-bounds", action="store_true", help="show every bound in the table, not only the recommended one")
    add("--output", metavar="DIR", help="also write local FDRs, regions, the model and an HTML page there")

    add = parser.add_argument_group("file format (detected unless given)").add_argument
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--delimiter", metavar="CHAR", help="one character, or tab or space")
    add("--decimal", choices=(".", ","), metavar="MARK", help=". or ,")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")


def build_parser() -> argparse.ArgumentParser:
    style: dict[str, Any] = {
        "description": DESCRIPTION,
        "epilog": EXAMPLES,
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }
    parser = argparse.ArgumentParser(prog="hmmposthoc", **style)
    parser.add_argument("--version", action="version", version=f"hmmposthoc {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    usage = "hmmposthoc bounds FILE [--column NAME] [options]"
    _bounds_arguments(commands.add_parser("bounds", help="bound the false discoveries in a file", usage=usage, **style))
    example = commands.add_parser("example", help="write a small simulated file to try")
    example.add_argument("file", nargs="?", default="stats.csv", help="default: stats.csv; - for standard output")
    return parser


def _tell(kind: str, message: object) -> None:
    print(f"hmmposthoc: {kind}: {message}", file=sys.stderr)


def _options(arguments: argparse.Namespace) -> Any:
    from pydantic import ValidationError

    from hmmposthoc.analysis.options import AnalysisOptions
    from hmmposthoc.settings import first_problem

    given = {key: value for key, value in vars(arguments).items() if key in AnalysisOptions.model_fields}
    if given["f0"] in ("estimate", "estimated"):
        given |= {"f0": None, "estimate_null": True}
    if arguments.threads < 1:
        raise ValueError(f"--threads: must be at least 1; got {arguments.threads}")
    try:
        return AnalysisOptions(**{key: value for key, value in given.items() if value is not None})
    except ValidationError as error:
        place, problem = first_problem(error)
        flag = f"--{FLAG_OF_KEY.get(str(place[0]), str(place[0]).replace('_', '-'))}: " if place else ""
        raise ValueError(flag + problem) from None


def _check_output(folder: Path, inputs: Sequence[str | None]) -> None:
    """Fail before the computation, not after it."""
    from hmmposthoc.analysis.files import TABLE_FILES

    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise ValueError(f"--output: {existing} is not a folder that can be written to. Choose another")
    sources = {Path(path).resolve() for path in inputs if path}
    for target in (folder / name for name in (*TABLE_FILES, "report.html")):
        if target.resolve() in sources or target.is_dir():
            raise ValueError(f"--output would overwrite {target}, which is an input or a folder. Choose another folder")


def _write_output(analysis: Any, folder: Path) -> None:
    """Earlier files are replaced only once every new one is complete."""
    from hmmposthoc.analysis.files import drawing_of, write_tables
    from hmmposthoc.reports.analysis_page import write_analysis_page

    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as scratch:
        write_tables(analysis, Path(scratch))
        write_analysis_page(drawing_of(analysis), Path(scratch, "report.html"))
        for path in Path(scratch).iterdir():
            path.replace(folder / path.name)
    _tell("note", f"wrote {folder}; open {folder / 'report.html'}")


def _table_text(analysis: Any, all_bounds: bool) -> str:
    from hmmposthoc.analysis import wording

    table = wording.readable(analysis.bounds if all_bounds else wording.recommended(analysis.bounds))
    rows = [list(table.columns), *table.map(wording.printable).to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(f"{cell:{align}{width}}" for cell, align, width in zip(row, "<>>>><", widths, strict=True)).rstrip()
        for row in rows
    ]
    before, *after = (
        textwrap.fill(wording.printable(text), 100)
        for text in (
            wording.describe(analysis.summary),
            f"{wording.how_to_read(analysis.bounds, analysis.summary['options']['beta'])} {wording.CAVEAT}",
            wording.describe_fit(analysis.summary["diagnostics"]),
        )
    )
    return "\n\n".join([before, "\n".join(lines), *after]) + "\n"


def _bounds(arguments: argparse.Namespace) -> str:
    options = _options(arguments)
    if options.file == "-" and sys.stdin.isatty():
        raise ValueError("standard input is a terminal. Pipe the data in, or name a file")
    from hmmposthoc.analysis.files import analysis_json
    from hmmposthoc.analysis.run import analyse
    from hmmposthoc.data.storage import for_spreadsheets
    from hmmposthoc.kernels.jit import cache_is_cold

    if arguments.output:
        _check_output(Path(arguments.output), [options.file, options.samples, options.bed])
    if cache_is_cold("fit_rows"):
        _tell("note", "the first analysis compiles the kernels, which takes about a minute")
    analysis = analyse(options, lambda message: _tell("warning", message), threads=arguments.threads)
    if arguments.output:
        _write_output(analysis, Path(arguments.output))
    if arguments.format == "csv":
        return for_spreadsheets(analysis.bounds).to_csv(index=False, lineterminator="\n")
    return analysis_json(analysis) if arguments.format == "json" else _table_text(analysis, arguments.all_bounds)


def _example(arguments: argparse.Namespace) -> str:
    from hmmposthoc.data.example import example_text
    from hmmposthoc.data.storage import write_text

    text, path = example_text(), Path(arguments.file)
    if arguments.file == "-":
        return text
    if path.exists() and (path.is_dir() or path.read_bytes() != text.encode()):
        raise ValueError(f"{path} exists. Name another file, or remove it")
    write_text(path, text)
    _tell("note", f"wrote {path}. Next: hmmposthoc bounds {path} --column z")
    return ""


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    try:
        result = _bounds(arguments) if arguments.command == "bounds" else _example(arguments)
        sys.stdout.buffer.write(result.encode("utf-8", "replace"))
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        _tell("error", "interrupted")
        return 130
    except MemoryError:
        _tell("error", "out of memory. Use fewer --threads, or one --region at a time")
        return 1
    except (ValueError, OSError) as error:
        _tell("error", error)
        return 1
    except Exception as error:
        if os.environ.get("HMMPOSTHOC_DEBUG"):
            raise
        _tell("error", f"unexpected {type(error).__name__}: {error}. Please report it; HMMPOSTHOC_DEBUG=1 shows where")
        return 1
    return 0
