"""Step 1: from a sample sheet and its flags to units, cells and a test, with checks of what was declared."""

from hmmposthoc.moved import forwarder

__getattr__ = forwarder(__name__)
