"""The `hmmposthoc` command."""

from hmmposthoc.moved import forwarder

__getattr__ = forwarder(__name__)
