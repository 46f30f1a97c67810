"""Public cohorts with their real sample sheets, prepared alike for the comparison of bounds."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from hmmposthoc.datasets import public
from hmmposthoc.datasets.noise_matrices import r_objects
from hmmposthoc.readers.segments import binned

MOST_MISSING = 0.2
GLIOBLASTOMA_SPACING = 500_000


class LabelledCohort(NamedTuple):
    values: np.ndarray  # loci × samples
    loci: pd.DataFrame  # chromosome and position, in order
    sheet: pd.DataFrame  # a row for each column of values


def _cohort(values: object, chromosome: object, position: object, sheet: pd.DataFrame) -> LabelledCohort:
    loci = pd.DataFrame({"chromosome": np.asarray(chromosome, dtype=str), "position": np.asarray(position, float)})
    order = np.lexsort((loci["position"], pd.factorize(loci["chromosome"])[0]))
    values = np.asarray(values, dtype=float)[order]
    return LabelledCohort(values, loci.iloc[order].reset_index(drop=True), sheet.reset_index(drop=True))


def _above_median(values: pd.Series) -> pd.Series:
    return (values > values.median()).astype(float).where(values.notna())


def _horlings(paths: Sequence[str]) -> LabelledCohort:
    matrix, sheet = (pd.read_csv(path, sep="\t") for path in paths)
    return _cohort(matrix["X" + sheet.iloc[:, 0].astype(str)], matrix["Chrom"], matrix["bp"], sheet)


def _mice(paths: Sequence[str]) -> LabelledCohort:
    """Every sixth animal, the first 300, so that few are litter mates."""
    objects = r_objects(paths[0])
    animals = objects["mice.pheno"][::6][:300]
    places = objects["mice.map"]
    sheet = pd.DataFrame(
        {
            "albino": (animals["CoatColour"] == "albino").astype(int),
            "high_hdl": _above_median(animals["Biochem.HDL"]),
            "hdl": animals["Biochem.HDL"],
            "sex": animals["GENDER"].astype(str),
        }
    )
    return _cohort(objects["mice.X"].to_numpy()[::6][:300].T, places["chr"], 1e6 * places["mbp"], sheet)


def _intercross(paths: Sequence[str]) -> LabelledCohort:
    genotypes, places, traits, covariates = (pd.read_csv(path, comment="#", index_col=0) for path in paths)
    calls = genotypes[places.index].to_numpy().T
    values = np.select([calls == "BB", calls == "BR", calls == "RR"], [0.0, 1.0, 2.0], np.nan)
    sheet = traits.join(covariates["Sex"]).loc[genotypes.index].rename(columns={"log10_insulin_10wk": "insulin"})
    sheet = sheet.assign(**{name: pd.to_numeric(sheet[name], errors="coerce") for name in sheet if name != "Sex"})
    return _cohort(
        values, places["chr"], 1e6 * places["pos"], sheet.assign(high_insulin=_above_median(sheet["insulin"]))
    )


def _glioblastoma(paths: Sequence[str]) -> LabelledCohort:
    """One tumour of each patient."""
    segments = r_objects(paths[0])["sampleData"].iloc[:, [0, 1, 2, 3, 5]]
    segments = segments.set_axis(["sample", "chromosome", "start", "end", "value"], axis=1).astype({"sample": str})
    section = Path(paths[1]).read_text(encoding="latin-1").split("\n#")[0]
    patients = pd.read_csv(io.StringIO(section), sep="\t", skiprows=1, index_col=0)
    tumours = pd.Series([name for name in segments["sample"].unique() if name[13:15] == "01"])
    tumours = tumours[~tumours.str[:12].duplicated() & tumours.str[:12].isin(patients.index)]
    matrix = binned(segments[segments["sample"].isin(tumours)], GLIOBLASTOMA_SPACING)
    sheet = patients.loc[tumours.str[:12], ["Subtype", "GENDER"]]
    return _cohort(matrix[tumours], matrix["chromosome"], matrix["position"], sheet)


def _breast(paths: Sequence[str]) -> LabelledCohort:
    table = r_objects(paths[0])["methy"]
    names = pd.Series([str(name) for name in table.columns[3:]])
    tissue = names.str[13:15].map({"01": "tumour", "11": "normal"})
    sheet = pd.DataFrame({"tissue": tissue, "patient": names.str[:12], "plate": names.str[21:25]})
    return _cohort(table.iloc[:, 3:], table["Chromosome"], table["Genomic_Coordinate"], sheet)


def _blood(paths: Sequence[str]) -> LabelledCohort:
    matrix = pd.read_csv(paths[0], sep="\t", index_col=0)
    sheet = pd.read_csv(paths[1]).drop_duplicates("id")
    places = matrix.index.to_series().str.split(":", expand=True)
    return _cohort(matrix[sheet["id"]], places[0], places[1], sheet[["gender", "age", "plate"]])


def _expression(paths: Sequence[str]) -> LabelledCohort:
    objects = r_objects(paths[0])
    genes = objects["geneAnnotation"]
    people = objects["sampleInfo"]
    month = pd.to_datetime(people["date"], unit="D").dt.month_name()
    sheet = pd.DataFrame({"sex": people["group"].map({1: "male", 0: "female"}), "month": month})
    places = genes["CHRLOC"].astype(float).abs().fillna(0)
    return _cohort(objects["geneExpression"], genes["CHR"].fillna("unplaced"), places, sheet)


def _eeg(paths: Sequence[str]) -> LabelledCohort:
    curves, design = (next(iter(r_objects(path).values())) for path in paths)
    times = [float(name) for name in curves.columns]
    return _cohort(curves.T, ["time"] * len(times), times, design[["id", "visibility"]].astype(str))


READERS = {
    "horlings": _horlings,
    "mice": _mice,
    "intercross": _intercross,
    "glioblastoma": _glioblastoma,
    "breast": _breast,
    "blood": _blood,
    "expression": _expression,
    "eeg": _eeg,
}


def usable_loci(values: np.ndarray) -> np.ndarray:
    """Those that vary, are finite, and are at most a fifth missing."""
    with warnings.catch_warnings(action="ignore"):
        varies = np.nanmax(values, axis=1) > np.nanmin(values, axis=1)
    return varies & (np.isnan(values).mean(axis=1) <= MOST_MISSING) & ~np.isinf(values).any(axis=1)


def with_medians(values: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), np.nanmedian(values, axis=1, keepdims=True), values)


def labelled_cohort(name: str, paths: Sequence[str]) -> LabelledCohort:
    """The usable loci, with each gap at its locus's median."""
    values, loci, sheet = READERS[name]([public.verified(path) for path in paths])
    usable = usable_loci(values)
    return LabelledCohort(with_medians(values[usable]), loci[usable].reset_index(drop=True), sheet)
