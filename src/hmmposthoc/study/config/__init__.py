"""A study's settings, from the text of a config to checked objects."""

from hmmposthoc.moved import forwarder

__getattr__ = forwarder(__name__)
