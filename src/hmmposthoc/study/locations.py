"""Where the workflow and its configs are: inside an installed package, or around the source in a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
ROOT = PACKAGE / "shipped" if (PACKAGE / "shipped").is_dir() else PACKAGE.parents[1]
PAPER_CONFIG = ROOT / "config" / "config.yaml"


def workflow_file() -> str:
    """Give the path of the workflow's Snakefile, for ``include:`` or ``module`` in a Snakefile of your own.

    Returns
    -------
    str
        An absolute path.

    Examples
    --------
    >>> hp.workflow_file().endswith("Snakefile")
    True
    """
    return str(ROOT / "workflow" / "Snakefile")
