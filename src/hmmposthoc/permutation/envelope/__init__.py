"""Step 3: from permuted statistics, a block at a time, to the most nulls that can pass each cut."""

from hmmposthoc.moved import forwarder

__getattr__ = forwarder(__name__)
