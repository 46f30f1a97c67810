"""How each family of bounds appears in figures and reports. No result depends on this file."""

import zlib
from typing import NamedTuple


class Look(NamedTuple):
    label: str
    colour: str
    marker: str
    caption: str


# Okabe and Ito's palette, and Tol's. Markers repeat the distinction without colour.
LOOKS = {
    "oracle": Look("Oracle", "#333333", "o", "the posterior under the true model"),
    "plugin": Look("Plug-in", "#E69F00", "s", "the posterior under the fitted model"),
    "boot1": Look("Boot1", "#56B4E9", "^", "the plug-in bound, corrected by selecting anew in each replicate"),
    "boot2": Look("Boot2", "#009E73", "v", "the plug-in bound, corrected by applying each refit to the data"),
    "boot3": Look("Boot3", "#0072B2", "D", "the plug-in bound, corrected by its error in the replicates"),
    "naive": Look("Naive", "#CC79A7", "P", "quantiles of the replicates' own false share"),
    "calibrated": Look("Calibrated", "#D55E00", "*", "the worst posterior over the models that the data allow"),
    "simes": Look("Simes", "#999999", "X", "from the p-values alone"),
    "ari": Look("ARI", "#555588", "x", "closed testing with Simes's test, from the p-values alone"),
    "kr": Look("Katsevich-Ramdas", "#882255", "h", "from independent p-values alone"),
    "envelope": Look("Envelope", "#AA4499", "d", "limits on the order statistics of independent null p-values"),
    "forest": Look("Forest", "#999933", "p", "limits on the independent nulls in a tree of intervals"),
    "calibrated_upper": Look("Calibrated, upper", "#D55E00", "1", "the upper side of the calibrated bound"),
    "rescaled": Look(
        "Rescaled", "#DDAA33", "2", "the calibrated upper bound, with the null's location and scale estimated"
    ),
    "rescaled_simes": Look("Rescaled Simes", "#666666", "3", "Simes's bound under the widest null that the data allow"),
    "trivial": Look("Trivial", "#BBBBBB", "4", "100%, which always holds"),
    "masked": Look(
        "Masked", "#117733", "D", "guesses at hidden bits, an envelope and a scan; proved for independent nulls"
    ),
    "fdx": Look("FDX", "#88CCEE", "P", "the share that was declared for one list"),
    "permutation": Look("Permutation", "#44AA99", "H", "thresholds calibrated on permuted labels"),
    "correlated": Look("Correlated", "#CC3311", "o", "a model of the noise, whose risk is measured and not proved"),
    "recommended": Look("Recommended", "#000000", "s", "the bound for what was given and declared"),
}
ORACLE_MARK = "Oracle: "
OWN_COLOURS, OWN_MARKERS = ("#332288", "#999933", "#AA4499", "#661100", "#6699CC"), "<>pd8"


def look_of(family: str) -> Look:
    """A user's bound goes by its whole name, so that it is never taken for another."""
    index = zlib.crc32(family.encode()) % len(OWN_COLOURS)
    return LOOKS.get(family) or Look(family, OWN_COLOURS[index], OWN_MARKERS[index], "a bound of your own")
