"""Post hoc bounds on the false discovery proportion under a two-state hidden Markov model."""

import sys

import lazy_loader

from hmmposthoc.moved import MovedModules

__version__ = "0.6.0"

# The public names are those of __init__.pyi, which type checkers read too. Each loads on first use: every cluster job
# imports the config model, and must not pay for numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
sys.meta_path.append(MovedModules())
