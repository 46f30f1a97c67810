"""A process that has Snakemake loaded, and runs it in a copy of itself for each request on standard input.

A new Snakemake and its job server take seconds to start, which is most of what a small study takes.
"""

import gc
import json
import os
import sys
from pathlib import Path

import pandas  # noqa: F401
import smart_open  # noqa: F401
import snakemake.api
import snakemake.cli
import snakemake.script
import snakemake.workflow
from snakemake.exceptions import WorkflowError

import hmmposthoc.study.planning.origins  # noqa: F401
from hmmposthoc.study.jobs import offering
from hmmposthoc.study.planning.fingerprints import code_hash


def start_in_this_process(_, path, edit=False):
    """All that a job's own process does is to hand the job to the server."""
    # Snakemake's preamble would double the search path with every job.
    code = Path(path).read_text(encoding="utf-8").replace("sys.path.extend(", "list(", 1)
    try:
        exec(code, {"__file__": path})
    except SystemExit as ending:
        if ending.code:
            raise WorkflowError(str(ending.code)) from None


def run(arguments, folder, environment, output, is_this_checkout):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment | SHARED)
    for descriptor in (1, 2):
        os.dup2(os.open(output, os.O_WRONLY | os.O_APPEND), descriptor)
    if not is_this_checkout:
        for name in [name for name in sys.modules if name.startswith("hmmposthoc")]:
            del sys.modules[name]
    sys.argv = ["snakemake", *arguments]
    try:
        snakemake.cli.main()
    except SystemExit as ending:
        return ending.code


# Embedding TrueType fonts is a fifth of a figure's time. The test of the wheel does it.
offering.COMMAND[-1] = f"from hmmposthoc.plots import style; style.STYLE['pdf.fonttype'] = 3; {offering.COMMAND[-1]}"
offering.offer_job_server(shares_environment=True)
offering.offer_job_server = lambda shares_environment: None
SHARED = {name: value for name, value in os.environ.items() if name == offering.ADDRESS_VARIABLE}
if SHARED:
    snakemake.script.PythonScript.execute_script = start_in_this_process
snakemake.cli.get_argument_parser()
for script in Path("workflow/scripts").absolute().glob("*.py"):
    code_hash(script)
gc.freeze()
gc.set_threshold(50_000)
for request in sys.stdin:
    if (copy := os.fork()) == 0:
        status = 1
        try:
            status = run(**json.loads(request))
        finally:
            sys.stdout.flush()
            os._exit(status)
    print(os.waitstatus_to_exitcode(os.waitpid(copy, 0)[1]), flush=True)
