"""Bounds on the false discovery proportion. `registry` lists them, and `results` computes them."""

from hmmposthoc.moved import forwarder

__getattr__ = forwarder(__name__)
