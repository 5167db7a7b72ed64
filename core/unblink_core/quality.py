"""Which channels cannot be trusted in a block, and why."""

from . import kernels as k

RAILED, FLAT, NOT_FINITE, JUMP, SETTLING, DETACHED = 1, 2, 4, 8, 16, 32
UNUSABLE = RAILED | NOT_FINITE | JUMP | DETACHED  # discarded, not only distrusted

_FLAT_UV = 1e-3
_FLAT_BLOCKS = 5  # coarsely quantised EEG can stand still for one block, but not for five
_JUMP_UV = 20_000.0  # more than any biological signal, mains pick-up or test signal
_WAKE_UV = 500.0  # a flat channel that comes back by more than this has a new offset
_ABSURD_UV = 1e8
_SETTLE_BLOCKS = 12
_JUST_UNDER = 1 - 1e-7  # makes "greater than" include the limit

# What is true of a channel's block. Its reach is its spread together with the sample before.
_AT_RAIL, _PAST_RAIL, _MOVES, _SPREAD_JUMPS, _REACH_JUMPS, _REACH_WAKES, _SANE = (
    1 << bit for bit in range(7)
)


class Monitor:
    """Keeps `flags`, a byte per channel, and `bad`, the channels whose byte is not 0.

    It watches the matrix `raw`. Its owner keeps the last usable sample in `level`.
    """

    def __init__(self, raw: k.Matrix, full_scale_uv: float) -> None:
        channels = k.shape(raw)[1]
        self.flags = bytes(channels)
        self.bad: tuple = ()
        self._detached: tuple = ()
        self._raw = raw
        self._still, self._settling = bytearray(channels), bytearray(channels)
        self._facts, self._steady_facts = bytearray(channels), bytearray(channels)
        self._next_flags = bytearray(channels)
        self._watching = self._steady = False

        extremes = k.zeros(3, channels)
        high, low, self.level = (k.rows(extremes, n, n + 1) for n in range(3))
        # Clipped samples sit exactly at full scale. Larger ones come from another amplifier.
        rail, beyond = full_scale_uv * (1 - 4e-6), full_scale_uv * (1 + 4e-6)
        # A channel is plainly good if none of these sums of high, low and level passes its limit.
        sums = k.matrix([[1, 0, 0], [0, -1, 0], [-1, 1, 0], [1, 0, -1], [0, -1, 1]])
        near = 0.49 * _JUMP_UV
        self._limits = k.matrix([[rail], [rail], [-2 * _FLAT_UV], [near], [near]])
        self._sums = k.zeros(5, channels)
        self._glance = k.plan(
            [
                (k.largest, high, raw),
                (k.smallest, low, raw),
                (k.product, self._sums, sums, extremes),
            ]
        )
        self._examine = self._examination(high, low, rail, beyond)

    def _examination(self, high: k.Matrix, low: k.Matrix, rail: float, beyond: float) -> tuple:
        """A plan that follows the glance, and leaves a byte for each channel in `_facts`."""
        channels = len(self.flags)
        measures, facts = k.zeros(7, channels), k.zeros(1, channels)
        peak, spread, reach = (k.rows(measures, n, n + 2) for n in (0, 2, 4))
        sanity, jump = k.rows(measures, 6, 7), _JUMP_UV * _JUST_UNDER
        limits = [rail, beyond, _FLAT_UV, jump, jump, _WAKE_UV * _JUST_UNDER, -_ABSURD_UV]
        return k.plan(
            [
                (k.absolute, facts, low),
                (k.maximum, peak, high, facts),
                (k.subtract, spread, high, low),
                (k.maximum, high, high, self.level),
                (k.minimum, low, low, self.level),
                (k.subtract, reach, high, low),
                (k.total_product, sanity, self._raw, k.zeros(1, 1)),  # NaN unless all is finite
                (k.subtract, sanity, sanity, k.rows(peak, 0, 1)),
                (k.greater, measures, measures, k.transposed(k.matrix([limits]))),
                (k.product, facts, k.matrix([[1 << bit for bit in range(7)]]), measures),
                (k.pack, self._facts, 0, channels, facts, k.UINT8),
            ]
        )

    def check(self, detached: tuple) -> None:
        """`detached` lists the channels that the ADC's lead-off comparators report."""
        k.run(self._glance)
        suspect = self._watching or detached or k.exceeds(self._sums, self._limits)
        if not suspect and k.finite(self._raw):
            return
        k.run(self._examine)
        # An input with no electrode stays as it is for hours, and must cost little.
        if self._steady and self._facts == self._steady_facts and detached == self._detached:
            return
        self._steady, self._watching, self._detached = True, False, detached
        flags = self._next_flags
        for channel in range(len(flags)):
            self._steady_facts[channel] = self._facts[channel]
            flags[channel] = self._judge(channel)
            if flags[channel] or self._still[channel]:
                self._watching = True
        if flags != self.flags:
            self._steady, self.flags = False, bytes(flags)
            bad = tuple([channel for channel, flag in enumerate(flags) if flag])
            if bad != self.bad:
                self.bad = bad

    def _judge(self, channel: int) -> int:
        facts, before = self._facts[channel], self.flags[channel]
        jumps = _SPREAD_JUMPS if before & UNUSABLE else _REACH_JUMPS
        if not facts & _SANE:
            flag = NOT_FINITE
        elif channel in self._detached:
            flag = DETACHED
        elif facts & (_AT_RAIL | _PAST_RAIL) == _AT_RAIL:
            flag = RAILED
        elif facts & (_REACH_WAKES if before & FLAT else jumps):
            flag = JUMP
        else:
            flag = 0
        if flag:
            self._still[channel], self._settling[channel] = 0, _SETTLE_BLOCKS
            return flag
        still = 0 if facts & _MOVES else min(self._still[channel] + 1, _FLAT_BLOCKS)
        if still != self._still[channel]:
            self._still[channel], self._steady = still, False
        if self._settling[channel]:
            self._settling[channel] -= 1
            self._steady, flag = False, SETTLING
        return FLAT if still == _FLAT_BLOCKS else flag
