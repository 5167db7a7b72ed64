"""Which channels cannot be trusted in a block, and why."""

from .arrays import Array, is_finite, np

RAILED, FLAT, NOT_FINITE, JUMP, SETTLING, DETACHED = 1, 2, 4, 8, 16, 32
UNUSABLE = RAILED | NOT_FINITE | JUMP | DETACHED  # discarded, not only distrusted

_FLAT_UV = 1e-3
_FLAT_BLOCKS = 5  # coarsely quantised EEG can stand still for one block, but not for five
_JUMP_UV = 20_000.0  # more than any biological signal, mains pick-up or test signal
_WAKE_UV = 500.0  # a flat channel that comes back by more than this has a new offset
_ABSURD_UV = 1e8
_SETTLE_BLOCKS = 12


class Monitor:
    """Keeps `flags`, a byte per channel, and `bad`, the channels whose byte is not 0."""

    def __init__(self, channels: int, full_scale_uv: float) -> None:
        self.flags = self._all_good = bytes(channels)
        self.bad: tuple = ()
        self.detached: tuple = ()  # set by whoever reads the ADC's lead-off comparators
        # Clipped samples sit exactly at full scale. Larger ones come from another amplifier.
        self._rail = (full_scale_uv * (1 - 4e-6), full_scale_uv * (1 + 4e-6))
        self._still = bytearray(channels)
        self._settling = bytearray(channels)
        self._watching = False
        self._started = False

    def check(self, raw: Array, previous: Array) -> None:
        """`previous` is the last sample before `raw`; it is ignored after an unusable block."""
        if not self._started:
            self._started, previous = True, raw[0]
        high, low = np.max(raw, axis=0), np.min(raw, axis=0)
        suspect = self._watching or self.detached
        if not suspect and is_finite(raw) and self._plainly_good(high, low, previous):
            return
        sums = np.sum(raw, axis=0)  # ulab's max and min can step over a NaN; a sum cannot
        rows = zip(high.tolist(), low.tolist(), sums.tolist(), previous.tolist())
        flags = bytes([self._judge(channel, *row) for channel, row in enumerate(rows)])
        self.bad = tuple([channel for channel, flag in enumerate(flags) if flag])
        self.flags = flags if self.bad else self._all_good
        self._watching = bool(self.bad) or any(self._still)

    def _plainly_good(self, high: Array, low: Array, previous: Array) -> bool:
        """The common case, decided for all channels at once."""
        spread = high - low
        margin = np.max(spread)
        return bool(
            np.min(spread) > _FLAT_UV
            and np.max(abs(high - previous)) + margin < _JUMP_UV
            and np.max(abs(high)) + margin < self._rail[0]
        )

    def _judge(self, channel: int, high: float, low: float, total: float, previous: float) -> int:
        before = self.flags[channel]
        peak = max(high, -low)
        reach = high - low if before & UNUSABLE else max(high, previous) - min(low, previous)
        if total - total != 0 or peak > _ABSURD_UV:
            flag = NOT_FINITE
        elif channel in self.detached:
            flag = DETACHED
        elif self._rail[0] <= peak <= self._rail[1]:
            flag = RAILED
        elif reach >= (_WAKE_UV if before & FLAT else _JUMP_UV):
            flag = JUMP
        else:
            flag = 0
        if flag:
            self._still[channel], self._settling[channel] = 0, _SETTLE_BLOCKS
            return flag
        still = min(self._still[channel] + 1, _FLAT_BLOCKS) if high - low <= _FLAT_UV else 0
        self._still[channel] = still
        if self._settling[channel]:
            self._settling[channel] -= 1
            flag = SETTLING
        return FLAT if still == _FLAT_BLOCKS else flag
