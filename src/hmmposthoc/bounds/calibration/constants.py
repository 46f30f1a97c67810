"""Every tuned constant of the calibrated bound, with its reason. `benchmarks/constants.py` measures what each does."""

# The model. A mixture of kernels 0.6 wide fits a smooth alternative without fitting much noise.
SPACING = 0.5
KERNEL_WIDTH = 1.2  # in spacings: wide enough that a flat mixture has no ripple
# An alternative with a peak or an edge needs narrower kernels,
NARROW_SPACINGS = (0.25, 0.125)
# but only where this share of the statistics is signal: among nulls they would only fit noise,
NARROW_SIGNAL_SHARE = 0.1
# and only if they lower the deviance by more than noise does: this much, and this much more for each kernel.
NARROW_DEVIANCE = 6.0
NARROW_DEVIANCE_EACH = 0.8
# Past this length the hurdle falls, since a wrong shape then does more harm than fitted noise.
LONG_SERIES = 4000
# Only dependence can tell an estimated null's odd shape from signal, so a free-form null needs this p-value,
FREE_NULL_LEVEL = 0.01
# and this gain in deviance, for the lower and the upper bound. It finds more nulls, which only the lower bound fears.
FREE_NULL_DEVIANCES = (22.0, 6.0)
# Weights cannot go below 0, so noise only ever adds signal where the null could explain it. The upper bound's fit pays
# this many standard errors of a count for such signal,
PENALTY = 1.2
# with counts taken in a normal window of this spread, about one standard deviation across.
WINDOW_SPREAD = 0.4

# The bound. The weight w of the deviance, for the lower and the upper side. With w = 1 the two variances would add
# exactly. Noise makes the fit see too much signal, which is a margin for the lower bound and calls for one above.
DEVIANCE_WEIGHTS = {"known null": (1.2, 0.3), "estimated null": (0.5, 0.3)}
# The rest of the upper bound's risk is set aside for the noise that kernels fit, narrow ones above all.
UPPER_RISK_SHARES = {"wide kernels": 0.9, "narrow kernels": 0.55}
# Below this deviance the data are compatible with no signal at all, and the upper bound is 1.
NO_SIGNAL_DEVIANCE = 8.0

# The search, which trades time against how closely the worst model is found.
FIRST_REWARD = 1.2  # times z over the count's spread: about the reward that moves a normal count by z spreads
LARGEST_REWARD = 6.0  # odds of 400 to 1, past which every uncertain position has turned
MOST_CLIMBS = 5
POSSIBLE_SIGNAL = 0.9  # many stretches share the search for the positions under this local FDR
# As shares of the farthest deviance: the first point aims at MIDWAY and must lie within MIDDLE; the next aims at FAR.
MIDWAY = 0.35
MIDDLE = (0.15, 0.6)
FAR = 0.9
TOLERANCE = 1e-3  # of the log-likelihood: far under any deviance that matters
MOST_STEPS = 400
# A weight of exactly 0 has no gradient, and could never return.
SEED_WEIGHT = 3e-3
NARROW_START = 0.3  # the root of the weight that narrow kernels start with
NULL_START_LOG_SCALE = -0.04  # smoothing makes the paper's estimate of a null about 4% too wide

# On a series this long the likelihood is nearly quadratic. Each climb then starts at the last top with its curvature,
# stops sooner, and one straight line stands for the path of worst models.
QUADRATIC_LENGTH = 100_000
QUADRATIC_TOLERANCE = 0.01
# From four times this length on, the fit starts on a sample in this many stretches, if that holds this many signals.
SAMPLE_LENGTH = 250_000
SAMPLE_STRETCHES = 50
SAMPLE_SIGNALS = 2000
