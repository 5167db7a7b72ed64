"""The sizes and constants that the weights were trained with. Changing one needs `make train`.

A knot is the mean of half a block, so there are about 50 a second at every rate. Lags count knots
back from the newest. Powers are relative, so nothing here depends on the signal's unit.
"""

HISTORY = 36  # knots that are kept
SEEN = 16  # of them, those that the network sees
LAG = 3  # of the newest knot whose artifact is estimated
PEAK_LAG = 12  # of a blink's peak, when its field is learnt from
EVENT_LAG = 20  # and when it is reported: only by then does a blink differ from a closure
GROUP = 8  # blocks between two lessons about the wearer
FIRST_GROUPS = 2  # pass untouched: against so little background, any noise stands out

UNITS = 32
FILTERS = 6  # for each source, with a gain for each knot
# What the network is given, in order: the shapes and sizes of three sources; what the present
# field and the blinks' pattern look like, and how alike they are; and the facts of `describe`,
# the pattern's trust, the usual blink's height, and the background's roughness.
SIZES_AT = 3 * SEEN
FIELD_AT, PATTERN_AT, ALIKE_AT, FACTS_AT = SIZES_AT + 3, SIZES_AT + 9, SIZES_AT + 15, SIZES_AT + 16
TRUST_AT, HEIGHT_AT, ROUGHNESS_AT, FEATURES = range(FACTS_AT + 5, FACTS_AT + 9)

# Weights on the history, oldest first: the field at the knots that are due, and that of a blink
# at PEAK_LAG less what came before and after it.
NOW = [weight / 18 for weight in (1, 2, 3, 3, 3, 3, 2, 1)]
BUMP = [-0.125] * 4 + [0] * 3 + [0.25] * 4 + [0] * 3 + [-0.125] * 4 + [0] * 3

GATE_SHUT, GATE_OPEN = 0.3, 0.8  # probabilities of eye activity; the gate is linear between them
TINY = 1e-12  # added where a power could be 0
RESIDUAL_FLOOR = 0.1  # a residual with less than this power has no direction

BACKGROUND_GROUPS = 24  # the background's memory, in calm groups: about 8 s
LEAST_CALM = 0.03  # so that an open gate cannot stop all learning, and keep itself open
BASELINE_RATE = 0.2  # a calm group moves the baseline by this share of its distance
MOST_SURPRISE = 1.5  # the log power that one group may count above the background
MOST_EXCESS = 5  # the log power that the background may have above one group
MOST_CORRELATION_RATE = 0.15  # one group has too few knots to give a correlation matrix
LOADING = 0.03  # of the correlation's diagonal: tolerates an inexact pattern

PATTERN_BLOCKS = 10  # the pattern's memory, in blocks that name a blink: two do for each
PATTERN_FADE = 0.004  # each group: trust goes within a few minutes with no blink
LEAST_BLINK = 0.05  # a lower probability teaches nothing
STRANGER_WEIGHT = 0.4  # of a blink unlike the pattern, beside one just like it
