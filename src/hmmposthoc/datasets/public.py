"""The public data sets: their files and checksums, and the real comparisons within them. Imports nothing heavy."""

import hashlib
import os
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

# ----------------------------------------------------------------------------------------------------------------------
# The public data sets: where each file comes from, and its checksum. None is shipped with the project.


DEFAULT_HOST = "https://raw.githubusercontent.com"
PAUSES = (1.0, 2.0, 4.0)  # seconds before each retry of a download
_HORLINGS = "Arsuaga-Vazquez-Lab/TAaCGH/dcee0b24d4d428ff0cacfc5266dfc8fdba3abb87/Data/horlings"
_DMRSCAN = "christpa/DMRScan/7ad86bf3b7170bce6ba7de98d13f757dd69a52b5/data"
_CROSS = "rqtl/qtl2data/502f9627ecc72876d93de3b66439527ec3914536/B6BTBR"
_PERMUCO = "cran/permuco/0de838a6fbe40dc61960ea8af93b368bd690b1d8/data"
_CRYSTAL = "brentp/crystal/8f3552d7c56b8d897a8ea58cc8f4bdc00726eb52/crystal/tests"


class PublicFile(NamedTuple):
    folder: str  # repository, commit and path at the host
    sha256: str


FILES = {
    "GSE29172_H1395.rds": PublicFile(
        "cran/acnr/4f396049af239bc0a18ede728350eeb2002d6f36/inst/extdata",
        "a1990a90a200d5b2b0f8a61719eaf10bb952ee40fd3e5a0d77319bcff76dc7c3",
    ),
    "ili_fr.csv": PublicFile(
        "jbracher/mem/0aa3d11e81634b85a94d68860c978039ec1488c5/Data/raw",
        "9329501bfd1399b20e78eaf76454de362df3e87ba4ba5665f9d91fc8ae4761d3",
    ),
    "horlings_data_full.txt": PublicFile(_HORLINGS, "54927021bd563a0ff64c28eb718d60c9dd096b2ecf8be553d56949b50e0e92b0"),
    "horlings_phen.txt": PublicFile(_HORLINGS, "3672585119104f8d844055ad3fcabf0ca9b37c669f52a8f59301efbf8caffdb3"),
    "ACGH.RData": PublicFile(
        "cran/ecp/9fdf70c0c70c21d4a35320bcf81dd24dc3728274/data",
        "b82da97ffe6b5c431a60c3f811ee5c339708562126ed4a3d0b0344f2f2e09a63",
    ),
    "DMRScan.methylationData.rda": PublicFile(
        _DMRSCAN, "9e17481a454e344f0ef6dbdc6c73b31f1d96a27e6d11a40ad19203647dbf7d76"
    ),
    "DMRScan.phenotypes.rda": PublicFile(_DMRSCAN, "070eb4446c9238bf24b18c22414314c411b694bed0f2f0a4e5cbeb15888ff910"),
    "mice.RData": PublicFile(
        "cran/BGLR/0b9951a1560a6055503acf525b9650e89105f3e1/data",
        "5aec95f7736460cbc98f90fbf02dc12693786d24353bea054768c0da8ae9e3a5",
    ),
    "impulsivity.rda": PublicFile(
        "cran/ERP/35ff466e029b1ab9911f02209e0791d541ffdd57/data",
        "597e171f12b59794c800944f6040dda416e28d869a47c9c4006ea5c78497a233",
    ),
    "b6btbr_covar.csv": PublicFile(_CROSS, "739eb36778a66916901af16b1ebbedadff5f0810b4541530fe624ea6782f94f6"),
    "b6btbr_geno.csv": PublicFile(_CROSS, "47682873a93a3b9fa5f3fe05e66161958f58d207529dc2d96781c843eb726a8f"),
    "b6btbr_pheno.csv": PublicFile(_CROSS, "336b7caf86596a26e768c99375d27fb24b99a246044b02f77696570d62ccd65e"),
    "b6btbr_pmap.csv": PublicFile(_CROSS, "f60c12e0f01308b989beac86ffc304943b9f7cf8a3100784c7707190fb915bc1"),
    "attentionshifting_design.rda": PublicFile(
        _PERMUCO, "5cc392bec0ca75daec4068f131f20f65b7ebae6516dd672fe0f2a98bb7184d62"
    ),
    "attentionshifting_signal.rda": PublicFile(
        _PERMUCO, "a00a8cec77d29111186ec64dc4f03ba91c17065fc880b48191a3e80b9f3ec558"
    ),
    "methy.rda": PublicFile(
        "cran/SpaCCr/627d46dc3677d42872358a7cf22993cf13530f23/data",
        "de827fd5b6177a6766155ffb99e98a64d6e956c6b5a1040fd31b7d690056f0cc",
    ),
    "GSE5859Subset.rda": PublicFile(
        "genomicsclass/GSE5859Subset/8ada5f4f64c4a267da87744607890879d6ed5f08/data",
        "7f698dc16415a35b96041978fcb957c274b976f9b672bc4dc9772543128036f5",
    ),
    "sampleData.rda": PublicFile(
        "bioc/CNTools/05a59fd597c2f2c7850fe35a6a63bedee34710c2/data",
        "079c63d3eebcd7123d1988c61cf47d1d67b45b9a143fbb93a153568abbcc946d",
    ),
    "GBM-sampletable-samplemapping-colors.txt": PublicFile(
        "igvteam/igv.js/ae7d2afbb29ff2bbc465cec2abc930feba6c0d1b/test/data/sample",
        "e4ea89ab336d4f2fe78b2463bfdf48b48550b86038db52cbfe18d865d41d126e",
    ),
    "meth.txt.gz": PublicFile(_CRYSTAL, "fb492b0d78bc4d96d3032363d59bee9426e6a52d2db718f7db8e7675a2a32c3f"),
    "covs.csv": PublicFile(_CRYSTAL, "622ee06cb6f2dd4b972fd9b16daabe8bbbe7e4ce2e2c164cab4b7791b1de1901"),
}
DATASETS = {
    "acnr": ["GSE29172_H1395.rds"],
    "influenza": ["ili_fr.csv"],
    "horlings": ["horlings_data_full.txt", "horlings_phen.txt"],
    "bladder": ["ACGH.RData"],
    "methylation": ["DMRScan.methylationData.rda", "DMRScan.phenotypes.rda"],
    "mice": ["mice.RData"],
    "potentials": ["impulsivity.rda"],
    "intercross": ["b6btbr_geno.csv", "b6btbr_pmap.csv", "b6btbr_pheno.csv", "b6btbr_covar.csv"],
    "glioblastoma": ["sampleData.rda", "GBM-sampletable-samplemapping-colors.txt"],
    "breast": ["methy.rda"],
    "blood": ["meth.txt.gz", "covs.csv"],
    "expression": ["GSE5859Subset.rda"],
    "eeg": ["attentionshifting_signal.rda", "attentionshifting_design.rda"],
}
SYNTHETIC_COHORTS = ("segments", "independent")
COHORTS = ("horlings", "bladder", "methylation", "mice", "potentials")
CREDITS = {
    "influenza": "Data: réseau Sentinelles, INSERM, Sorbonne Université (free for non-commercial use).",
    "horlings": (
        "The Horlings et al. (2010) breast cancer cohort, as processed by the Arsuaga-Vazquez lab, is a stand-in for "
        "the paper's ovarian cohort."
    ),
    "methylation": "Data: Rounge et al. (2016), from the R package DMRScan.",
}


def address(name: str) -> str:
    return f"{os.environ.get('HMMPOSTHOC_DATA_URL', DEFAULT_HOST).rstrip('/')}/{FILES[name].folder}/{name}"


def locate(name: str, data_folder: str) -> Path:
    """The file in HMMPOSTHOC_DATA if it is there, otherwise its place in the config's data folder."""
    preferred = os.environ.get("HMMPOSTHOC_DATA")
    return Path(preferred, name) if preferred and Path(preferred, name).is_file() else Path(data_folder, name)


def verified(path: str) -> str:
    name = Path(path).name
    if hashlib.sha256(Path(path).read_bytes()).hexdigest() != FILES[name].sha256:
        raise ValueError(
            f"{path} has the wrong checksum. Replace it with {address(name)} (SHA-256 {FILES[name].sha256})"
        )
    return path


def _fetch(path: Path) -> None:
    import pooch
    from tqdm import tqdm

    # A job's own output goes to its log; the bar belongs on the terminal.
    bar = tqdm(desc=path.name, total=1, unit="B", unit_scale=True, file=sys.__stderr__, disable=None)
    with bar:
        downloader = pooch.HTTPDownloader(timeout=30, progressbar=bar)
        pooch.retrieve(address(path.name), FILES[path.name].sha256, path.name, path.parent, downloader=downloader)
    # pooch's scratch file is private, which would lock others out of a shared folder.
    os.umask(umask := os.umask(0))
    path.chmod(0o666 & ~umask)


def _cause(error: Exception) -> tuple[str, bool]:
    """What went wrong, and whether another try may help."""
    import requests

    if isinstance(error, requests.HTTPError) and error.response is not None:
        status = error.response.status_code
        return f"HTTPError: status {status} {error.response.reason}", status >= 500 or status in (408, 429)
    if isinstance(error, requests.RequestException):
        return type(error).__name__, True
    if isinstance(error, OSError):
        return str(error), False
    return "it arrived with the wrong checksum", False  # the one ValueError of pooch's own


def download(target: str) -> None:
    """pooch moves the file into place only once its checksum is right."""
    path = Path(target)
    for pause in (*PAUSES, None):
        try:
            return _fetch(path)
        except (OSError, ValueError) as error:
            cause, may_pass = _cause(error)
        if pause is None or not may_pass:
            break
        print(f"{path.name}: {cause}; trying again in {pause:g} s")
        time.sleep(pause)
    raise ValueError(
        f"could not download {path.name} ({cause}). Get it from {address(path.name)} and save it as {target}"
    )


# ----------------------------------------------------------------------------------------------------------------------
# Real comparisons within the public cohorts.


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
