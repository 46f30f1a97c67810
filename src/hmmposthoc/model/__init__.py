"""The two-state model: series, laws, posterior, fit and diagnostics."""

from hmmposthoc.moved import forwarder

__getattr__ = forwarder(__name__)
