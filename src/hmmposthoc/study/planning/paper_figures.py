"""The paper's figures by their numbers, and the figures of the default study that stand for them."""

from hmmposthoc.study.planning.plan import Plan

# For each, the choices in order of preference. A choice lists the stems of its files.
PAPER_FIGURES = {
    1: [["ovarian_7"], ["horlings_stand_in"]],
    2: [["main"]],
    3: [["acnr/upper"], ["lognormal/upper"]],
    4: [["influenza", "influenza/intervals"]],
    5: [["ovarian_7/intervals", "ovarian_7p/intervals"], ["horlings_stand_in/intervals"]],
    6: [["knows_h0"]],
    7: [["small/upper", "small"]],
    8: [["unknown_f0/upper", "unknown_f0/lower"]],
    9: [["lognormal_tumour_fraction-0.7/illustration"]],
    10: [["acnr/power"], ["lognormal/power"]],
}
# These have nothing to show without a public file, so asking for one downloads it.
DOWNLOADING = ("figure1", "figure4", "figure5")


def paper_figure(plan: Plan, number: int) -> list[str]:
    offered = set(plan.figures())
    for stems in PAPER_FIGURES[number]:
        if offered.issuperset(paths := [plan.figure(stem, "png") for stem in stems]):
            return paths
    needed = " or ".join(stems[0].partition("/")[0] for stems in PAPER_FIGURES[number])
    raise ValueError(f"figure{number} shows {needed}, which this study lacks. Use the default config, or add it")
