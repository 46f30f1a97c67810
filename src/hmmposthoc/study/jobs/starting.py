"""Start a job in the server's process if there is one, and else here. Every job imports this, so it stays light."""

import os
import pickle
import runpy
import socket
import sys
from pathlib import Path
from typing import Any

ADDRESS_VARIABLE = "HMMPOSTHOC_JOB_SERVER"


def script_of(snakemake: Any) -> Path:
    return Path(snakemake.scriptdir, "scripts", f"{snakemake.params.script}.py")


def run_script(snakemake: Any) -> None:
    runpy.run_path(str(script_of(snakemake)), {"snakemake": snakemake})


def _run_here(snakemake: Any) -> None:
    from hmmposthoc.study.stages.job import logged

    with logged(snakemake):
        run_script(snakemake)


def _server() -> socket.socket | None:
    if not (address := os.environ.get(ADDRESS_VARIABLE)):
        return None
    connection = socket.socket(socket.AF_UNIX)
    if connection.connect_ex(address):
        connection.close()
        return None
    return connection


def start_job(snakemake: Any) -> None:
    # The server has loaded its numerical libraries with one thread.
    connection = _server() if snakemake.threads == 1 else None
    if connection is None:
        return _run_here(snakemake)
    try:
        connection.sendall(pickle.dumps((snakemake, os.getcwd(), dict(os.environ))))
        sys.exit(pickle.load(connection.makefile("rb")))
    except (EOFError, OSError):
        label = " ".join([snakemake.rule, *filter(None, snakemake.wildcards)])
        sys.exit(f"Error in {label}: it crashed or was killed, perhaps for lack of memory. See {snakemake.log[0]}")
    except KeyboardInterrupt:
        sys.exit(130)
