"""Real comparisons within the public cohorts. Imports nothing heavy, so that a Snakefile can check a config with it."""

from typing import Any, NamedTuple


class Comparison(NamedTuple):
    label: str
    dataset: str
    group: str
    groups: tuple[str, str] = ("1", "0")
    true_design: dict[str, Any] | None = None  # the arguments of `Design`, where two plain groups are not the truth
    known_nulls: str | None = None  # a pandas query on the loci


COMPARISONS = {
    "horlings_er": Comparison("Horlings, ER", "horlings", "ER_pos"),
    "horlings_tp53": Comparison("Horlings, TP53", "horlings", "TP53_mut"),
    "horlings_her2": Comparison("Horlings, HER2", "horlings", "HER2"),
    "horlings_basal": Comparison("Horlings, Basal", "horlings", "Basal"),
    "mice_albino": Comparison("Mice, albino", "mice", "albino"),
    "mice_hdl": Comparison("Mice, HDL", "mice", "high_hdl", true_design={"trait": "hdl", "adjust": "sex"}),
    "intercross_agouti": Comparison(
        "Intercross, agouti", "intercross", "agouti_tan", known_nulls="chromosome not in ('2', 'X')"
    ),
    "intercross_tufted": Comparison(
        "Intercross, tufted", "intercross", "tufted", known_nulls="chromosome not in ('17', 'X')"
    ),
    "intercross_insulin": Comparison(
        "Intercross, insulin", "intercross", "high_insulin", true_design={"trait": "insulin", "adjust": "Sex"}
    ),
    "glioblastoma_sex": Comparison("Glioblastoma, sex", "glioblastoma", "GENDER", ("MALE", "FEMALE")),
    "glioblastoma_subtype": Comparison("Glioblastoma, subtype", "glioblastoma", "Subtype", ("Classical", "Proneural")),
    "breast_tissue": Comparison(
        "Breast methylation", "breast", "tissue", ("tumour", "normal"), {"group": "tissue", "subject": "patient"}
    ),
    "blood_sex": Comparison("Blood methylation, sex", "blood", "gender", ("F", "M")),
    "expression_sex": Comparison(
        "Expression, sex", "expression", "sex", ("male", "female"), {"group": "sex", "adjust": "month"}
    ),
    "eeg_visibility": Comparison(
        "EEG", "eeg", "visibility", ("166ms", "16ms"), {"group": "visibility", "subject": "id"}, "position < 0"
    ),
}
