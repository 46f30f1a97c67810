"""A model as versioned JSON."""

import math
from typing import Any

import scipy

from hmmposthoc.hmm.estimate import Estimate
from hmmposthoc.hmm.model import HMM
from hmmposthoc.laws.distributions import Mixture, NewStyle
from hmmposthoc.laws.kernel_density import KernelDensity
from hmmposthoc.laws.normal import Normal
from hmmposthoc.storage.files import PathLike, json_text, read_json, write_text

ABSENT = "absent"  # the key that says why a file holds no model


def _scipy_family(name: str) -> Any:
    family = getattr(scipy.stats, name, None)
    if not isinstance(family, scipy.stats.rv_continuous):
        raise ValueError(f"{name!r} is not a continuous distribution of scipy.stats, so a model file cannot hold it")
    return family


def _stored(number: Any) -> float | str:
    """JSON has no infinity."""
    return str(float(number)) if math.isinf(number) else float(number)


def _describe(law: Any) -> dict[str, Any]:
    if isinstance(law, KernelDensity):
        grid = {"islands": law.islands.tolist(), "mass": law.mass.tolist()}
        return {"kind": "kernel", "bandwidth": law.bandwidth, **grid}
    if isinstance(law, Mixture):
        return {"kind": "mixture", "weights": law.weights.tolist(), "components": list(map(_describe, law.components))}
    if isinstance(law, Normal):
        return {"kind": "scipy", "name": "norm", "args": list(law), "keywords": {}}
    if isinstance(law, NewStyle):
        raise ValueError(
            "a model file cannot hold this distribution object. Give it as a frozen one, such as stats.t(5)"
        )
    name = law.dist.name if hasattr(law, "dist") else type(law).__name__
    _scipy_family(name)
    keywords = {key: _stored(value) for key, value in law.kwds.items()}
    return {"kind": "scipy", "name": name, "args": list(map(_stored, law.args)), "keywords": keywords}


def _rebuild(entry: dict[str, Any], plain_normals: bool) -> Any:
    if entry["kind"] == "kernel":
        return KernelDensity.from_grid(entry["islands"], entry["mass"], entry["bandwidth"])
    if entry["kind"] == "mixture":
        return Mixture([_rebuild(each, plain_normals) for each in entry["components"]], entry["weights"])
    keywords = {key: float(value) for key, value in entry["keywords"].items()}
    family = Normal if plain_normals and entry["name"] == "norm" else _scipy_family(entry["name"])
    return family(*map(float, entry["args"]), **keywords)


def model_content(model: HMM) -> dict[str, Any]:
    """Fit for JSON."""
    laws = {"null": _describe(model.null), "alternative": _describe(model.alternative)}
    return {"transition": model.transition.tolist(), **laws}


def model_from(content: dict[str, Any], plain_normals: bool = False) -> HMM:
    """`plain_normals` are ours, which are quicker than SciPy's and have fewer methods."""
    return HMM(content["transition"], *(_rebuild(content[state], plain_normals) for state in ("null", "alternative")))


def stored_model(estimate: Estimate) -> dict[str, Any]:
    """The content of its model, or else why there is none, as for a user's estimator with a law of its own."""
    try:
        return model_content(estimate.model)
    except ValueError as error:
        return {ABSENT: str(error)}


def save_model(model: HMM, path: PathLike) -> None:
    """Write a model as versioned JSON.

    Parameters
    ----------
    model : HMM
        Such as ``fit(x).model``.
    path : str or path
        The file, which is replaced only once the new one is complete.

    Examples
    --------
    >>> model = hp.HMM([[0.95, 0.05], [0.2, 0.8]], stats.norm(), stats.norm(3))
    >>> hp.save_model(model, "model.json")
    """
    if not isinstance(model, HMM):
        raise ValueError("save_model takes an hp.HMM; for a fit, pass its .model")
    write_text(path, json_text(model_content(model)))


def load_model(path: PathLike) -> HMM:
    """Read a model that `save_model` or the command's ``--output`` wrote.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    HMM
        The model.

    Examples
    --------
    >>> model = hp.HMM([[0.95, 0.05], [0.2, 0.8]], stats.norm(), stats.norm(3))
    >>> hp.save_model(model, "model.json")
    >>> hp.load_model("model.json")
    HMM(transition=[[0.95, 0.05], [0.2, 0.8]])
    """
    content = read_json(path)
    if ABSENT in content:
        raise ValueError(f"{path} holds no model: {content[ABSENT]}")
    try:
        return model_from(content)
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} does not hold a valid model ({type(error).__name__}: {error})") from None
