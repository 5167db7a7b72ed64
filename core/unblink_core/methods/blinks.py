"""What the methods that find blinks share. They work on knots: two samples a block."""

KNOTS = 2


def _flank(level: list, peak: int, step: int, height: float) -> int:
    """Knots from the peak to the foot: twice the way to half the height."""
    at = peak + step
    while 0 < at < len(level) - 1 and level[at] > level[peak] - height / 2:
        at += step
    return 2 * abs(at - peak)


def blink_event(level: list, peak: int, height: float, knots_ago: float, block: int) -> tuple:
    """The event for a blink at `level[peak]`, `knots_ago` before the end of the newest block."""
    closing, opening = _flank(level, peak, -1, height), _flank(level, peak, 1, height)
    age, duration = knots_ago + closing, closing + opening
    return "blink", int(age * block / KNOTS), duration * block // KNOTS, height
