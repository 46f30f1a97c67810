"""A small simulated study of each design, to try the flags on."""

import numpy as np
import pandas as pd

from hmmposthoc.datasets.example import LOCI_PER_CHROMOSOME, csv_text, example_places
from hmmposthoc.study.generators.samples import PlantedSignal


def example_design_texts(design: str) -> tuple[str, str, list[str]]:
    """The matrix, the sheet, and the flags that declare the design."""
    settings = {"cohort": "segments", "samples": 60, "m": 2 * LOCI_PER_CHROMOSOME, "design": design}
    source = PlantedSignal.model_validate(settings)
    cohort = source.draw_cohort(source.shared_arrays(()), np.random.default_rng(1))[1]
    own = cohort.design
    names = [f"s{k + 1}" for k in range(cohort.design.width)]
    columns = {name: values for name, values in own.sheet.numbers.items() if name in ("plate", "age", "sex")}
    if design == "trait":
        columns["weight"] = own.outcome.values
        flags = ["--trait", "weight"]
    else:
        columns["status"] = np.where(own.outcome.values, "case", "control")
        flags = ["--group", "status"]
    if own.subject:
        columns["person"] = np.char.add("p", own.sheet.cells["person"].astype(str))
        flags += ["--subject", "person"]
    for covariate in own.covariates:
        flags += ["--adjust", covariate.term]
    if design == "spread":
        flags += ["--test", "welch"]
    matrix = pd.DataFrame(example_places()).join(pd.DataFrame(cohort.values[:, own.outcome.samples], columns=names))
    return csv_text(matrix), csv_text(pd.DataFrame({"sample": names} | columns)), flags
