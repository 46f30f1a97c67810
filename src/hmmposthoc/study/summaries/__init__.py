"""From the rows of single runs to rates, tables and verdicts."""

from hmmposthoc.moved import forwarder

__getattr__ = forwarder(__name__)
