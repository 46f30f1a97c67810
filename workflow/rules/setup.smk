# Every cluster job parses this again, so nothing here may import numba or matplotlib.
import os
import sys
from pathlib import Path

from snakemake.logging import logger
from snakemake.utils import min_version

min_version("9.0")

ROOT = Path(workflow.basedir)
SOURCE = ROOT / "src"
ENVIRONMENT = str(ROOT / "envs" / "environment.yaml")

# Jobs run this checkout's package, whatever environment they are in.
sys.path.insert(0, str(SOURCE))
os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, [str(SOURCE), os.environ.get("PYTHONPATH")])))

from hmmposthoc.study.config import load_study
from hmmposthoc.study.fingerprints import kernel_hash
from hmmposthoc.study.plan import MAP
from hmmposthoc.study.plan import SIDE_BY_SIDE
from hmmposthoc.study.plan import Plan
from hmmposthoc.study.plan import one_of

try:
    study = load_study(config, ROOT / "config" / "config.yaml", workflow.overwrite_configfiles)
except ValueError as error:
    logger.error(f"Invalid config. {error}")
    sys.exit(1)

# Snakemake learns its targets only after parsing this file.
plan = Plan(study, ROOT / "workflow" / "scripts", download="everything" in sys.argv[1:])
if plan.left_out and workflow.is_main_process:
    logger.warning(plan.left_out_message(workflow.overwrite_configfiles))


wildcard_constraints:
    scenario=one_of(study.scenarios),
    sweep=one_of(study.sweeps),
    application=one_of(study.applications),
    batch=r"\d+-\d+",


rule compile_kernels:
    """Fill numba's cache once, before jobs fan out."""
    output:
        plan.path("kernels.compiled"),
    log:
        plan.path("logs/compile_kernels.log"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=kernel_hash(),
    script:
        "../scripts/compile_kernels.py"
