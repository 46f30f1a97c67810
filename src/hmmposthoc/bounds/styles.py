"""How each family of bounds appears in figures and reports. No result depends on this file."""

import zlib
from typing import NamedTuple


class Style(NamedTuple):
    label: str
    colour: str
    marker: str
    caption: str


# Okabe and Ito's palette, and Tol's. Markers repeat the distinction without colour.
STYLES = {
    "oracle": Style("Oracle", "#333333", "o", "the posterior under the true model"),
    "plugin": Style("Plug-in", "#E69F00", "s", "the posterior under the fitted model"),
    "boot1": Style("Boot1", "#56B4E9", "^", "the plug-in bound, corrected by selecting anew in each replicate"),
    "boot2": Style("Boot2", "#009E73", "v", "the plug-in bound, corrected by applying each refit to the data"),
    "boot3": Style("Boot3", "#0072B2", "D", "the plug-in bound, corrected by its error in the replicates"),
    "naive": Style("Naive", "#CC79A7", "P", "quantiles of the replicates' own false share"),
    "calibrated": Style("Calibrated", "#D55E00", "*", "the worst posterior over the models that the data allow"),
    "simes": Style("Simes", "#999999", "X", "from the p-values alone"),
    "ari": Style("ARI", "#555588", "x", "closed testing with Simes's test, from the p-values alone"),
    "kr": Style("Katsevich-Ramdas", "#882255", "h", "from independent p-values alone"),
    "envelope": Style("Envelope", "#AA4499", "d", "limits on the order statistics of independent null p-values"),
    "forest": Style("Forest", "#999933", "p", "limits on the independent nulls in a tree of intervals"),
    "calibrated_upper": Style("Calibrated, upper", "#D55E00", "1", "the upper side of the calibrated bound"),
    "rescaled": Style(
        "Rescaled", "#DDAA33", "2", "the calibrated upper bound, with the null's location and scale estimated"
    ),
    "rescaled_simes": Style(
        "Rescaled Simes", "#666666", "3", "Simes's bound under the widest null that the data allow"
    ),
    "trivial": Style("Trivial", "#BBBBBB", "4", "100%, which always holds"),
    "masked": Style(
        "Masked", "#117733", "D", "guesses at hidden bits, an envelope and a scan; proved for independent nulls"
    ),
    "fdx": Style("FDX", "#88CCEE", "P", "the share that was declared for one list"),
    "permutation": Style("Permutation", "#44AA99", "H", "thresholds calibrated on permuted labels"),
    "correlated": Style("Correlated", "#CC3311", "o", "a model of the noise, whose risk is measured and not proved"),
    "recommended": Style("Recommended", "#000000", "s", "the bound for what was given and declared"),
}
ORACLE_MARK = "Oracle: "
OWN_COLOURS = ("#332288", "#999933", "#AA4499", "#661100", "#6699CC")
OWN_MARKERS = "<>pd8"


def style_of(family: str) -> Style:
    """A user's bound goes by its whole name, so that it is never taken for another."""
    index = zlib.crc32(family.encode()) % len(OWN_COLOURS)
    return STYLES.get(family) or Style(family, OWN_COLOURS[index], OWN_MARKERS[index], "a bound of your own")
