"""Estimators written as text. Checking one imports no numba, so a Snakefile can afford to."""

from hmmposthoc.support import user_code
from hmmposthoc.support.text import Call, as_call, parse_expression, suggest

KERNEL = "kernel"
MIXTURE = "mixture"
PARAMETERS = {KERNEL: (), MIXTURE: ("components",)}
MOST_COMPONENTS = 10
# Of a replicate. A user's estimator is taken for slow, so that its jobs stay short.
COSTS = {KERNEL: 1, MIXTURE: 3}
OWN_COST = 20
FORMS = "kernel, mixture or mixture(components=2), or give your own as module:function"


def replicate_cost(text: str) -> int:
    return COSTS.get(parse_estimator(text).name, OWN_COST)


def parse_estimator(text: str) -> Call:
    """With every argument named. A user's function has its whole text for a name."""
    if user_code.is_reference(text.strip()):
        return Call(text.strip(), (), {})
    try:
        call = as_call(parse_expression(text))
    except ValueError:
        raise ValueError(f"cannot read the estimator {text!r}. Write {FORMS}") from None
    if call.name not in PARAMETERS:
        raise ValueError(f"unknown estimator {call.name!r}{suggest(call.name, PARAMETERS)}. Write {FORMS}")
    names = PARAMETERS[call.name]
    keywords = dict(zip(names, call.args, strict=False)) | call.keywords
    if len(call.args) + len(call.keywords) > len(names) or not set(keywords) <= set(names):
        raise ValueError(f"wrong arguments in the estimator {text!r}. Write {FORMS}")
    components = keywords.get("components", 1)
    if not isinstance(components, int) or not 1 <= components <= MOST_COMPONENTS:
        raise ValueError(f"a mixture has from 1 to {MOST_COMPONENTS} components; got {components}")
    return Call(call.name, (), keywords)
