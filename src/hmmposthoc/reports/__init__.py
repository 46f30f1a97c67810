"""HTML and Markdown pages."""

from hmmposthoc.study.locations import ROOT

# The tools that refresh the manual live beside it. Their released names are under this package.
__path__.append(str(ROOT / "docs" / "tools"))
