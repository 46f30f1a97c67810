"""Data with a known truth."""

from hmmposthoc.moved import forwarder

__getattr__ = forwarder(__name__)
