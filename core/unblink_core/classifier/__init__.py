"""Name artifacts as they happen (Lawhern et al. 2012), with a model from `unblink train`.

A fixed grid of epochs would cut artifacts in two. So an epoch is the 500 ms around each peak of
activity, here as in training.
"""

import math

from .. import kernels as k
from ..config import Config
from ..errors import SettingError
from ..profile import damaged, integer, number
from .features import KINDS, MAX_ORDER, Features
from .svm import Machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

FILTERS = ("highpass", "notch", "harmonics")
REST = "none"  # the class that makes no event

_PEAK_BLOCKS = 8  # a peak is the greatest activity within so many blocks on either side
_WORK_BLOCKS = 8  # an epoch's work is spread over so many, and ends before the next peak


def _inputs(section: dict, channels: int) -> list:
    inputs = section.get("inputs")
    if not isinstance(inputs, list) or not 0 < len(inputs) <= channels:
        raise damaged("inputs")
    if not all(type(channel) is int and 0 <= channel < channels for channel in inputs):
        raise damaged("inputs")
    if len(set(inputs)) < len(inputs):
        raise damaged("inputs")
    return inputs


def _check_filters(section: dict, settings: dict) -> None:
    """AR coefficients describe the filters as much as the signal."""
    for name in FILTERS:
        trained = section.get(name, 0 if name == "harmonics" else None)  # older profiles had none
        if trained != "auto":
            number({name: trained}, name, 0, 400)
        if trained != settings[name]:
            raise SettingError(
                "the classifier was trained with %s %s, but %s is %s. Use the same, or train again."
                % (name, trained, name, settings[name])
            )


def _shifted(line: k.Matrix) -> tuple:
    """The step of a plan that drops the first value of a row, and the place that it frees."""
    size = k.shape(line)[1]
    step = (k.copy, k.columns(line, 0, size - 1), k.columns(line, 1, size))
    return step, k.columns(line, size - 1, size)


class Classifier:
    def __init__(self, config: Config) -> None:
        section = config.profile["classifier"]
        self._inputs = _inputs(section, config.channels)
        if section.get("features") not in KINDS:
            raise damaged("features")
        self._block = config.block
        self._samples = int(config.rate / 2)
        order = integer(section, "order", 1, MAX_ORDER)
        self._features = Features(self._samples, order, section["features"])
        self._machine = Machine(section, len(self._inputs), self._features.count)
        _check_filters(section, config.settings)
        self.names_blinks = "blink" in self._machine.labels

        self._span = (self._samples - 1) // config.block + 1  # the blocks that an epoch touches
        kept = self._span + _PEAK_BLOCKS
        self._blocks = [k.zeros(config.block, config.channels) for _ in range(kept)]
        self._bad: list = [()] * kept
        self._unfilled = self._span - 1
        self._epoch = k.zeros(self._span * config.block, config.channels)
        self._extremes = (k.zeros(1, config.channels), k.zeros(1, config.channels))
        self._change = k.zeros(config.block, config.channels)
        self._used = k.zeros(1, config.channels)
        self._use(())
        self._activity = k.zeros(1, 2 * _PEAK_BLOCKS + 1)
        self._plan_activity()

        steps = len(self._inputs) + len(self._machine.chunks) + 1
        self._steps_per_block = (steps - 1) // _WORK_BLOCKS + 1
        self._work: Iterator = iter(())
        self._blocks_left = 0
        self._found = (REST, 0.0)
        self._since_event = self._samples  # samples since the last event ended, up to an epoch's

    def _use(self, bad: tuple) -> None:
        for channel in self._inputs:
            k.put(self._used, 0, channel, 0 if channel in bad else 1)

    def _plan_activity(self) -> None:
        """How far each block strays from the mean of the one before, tapered over an epoch."""
        change, taps = self._change, self._samples // self._block
        level, mean = k.zeros(*k.shape(self._used)), k.zeros(*k.shape(self._used))
        changes = k.zeros(1, taps)
        shift, newest = _shifted(changes)
        self._measure_change = k.plan(
            [
                (k.product, mean, k.matrix([[1 / self._block] * self._block]), change),
                (k.subtract, change, change, level),
                (k.multiply, change, change, self._used),
                (k.copy, level, mean),
                shift,
                (k.total_product, newest, change, change),
                (k.sqrt, newest, newest),
            ]
        )
        taper = k.matrix([[math.sin(math.pi * (n + 1) / (taps + 1)) ** 2] for n in range(taps)])
        shift, newest = _shifted(self._activity)
        self._measure_activity = k.plan([shift, (k.product, newest, changes, taper)])

    def process(self, block: k.Matrix, bad: tuple, events: list) -> None:
        """Take a conditioned block. An event comes 15 blocks after its epoch has ended."""
        self._blocks.append(self._blocks.pop(0))
        k.copy(self._blocks[-1], block)
        if bad != self._bad[-1]:
            self._use(bad)
        self._bad.pop(0)
        self._bad.append(bad)
        self._since_event = min(self._since_event + self._block, self._samples)
        if self._passed_peak(block):
            self._begin()
        if self._blocks_left:
            self._continue(events)

    def _passed_peak(self, block: k.Matrix) -> bool:
        """Whether the epoch that ended `_PEAK_BLOCKS` ago was more active than its neighbours."""
        k.copy(self._change, block)
        k.run(self._measure_change)
        if self._unfilled:
            self._unfilled -= 1
            return False
        k.run(self._measure_activity)
        return k.argmax(self._activity) == _PEAK_BLOCKS

    def _begin(self) -> None:
        bad = {channel for channels in self._bad[: self._span] for channel in channels}
        if not bad.issuperset(self._inputs):
            for n in range(self._span):
                k.copy(k.rows(self._epoch, n * self._block, (n + 1) * self._block), self._blocks[n])
            self._work, self._blocks_left = self._classify(bad), _WORK_BLOCKS

    def _classify(self, bad: set) -> "Iterator":
        """Yields after each step of the work, and leaves (label, amplitude) in `_found`."""
        machine, amplitude, stop = self._machine, 0.0, self._span * self._block
        epoch, (ranges, lowest) = k.rows(self._epoch, stop - self._samples, stop), self._extremes
        k.largest(ranges, epoch)
        k.smallest(lowest, epoch)
        k.subtract(ranges, ranges, lowest)
        machine.clear()
        for position, channel in enumerate(self._inputs):
            if channel not in bad:
                samples = k.transposed(k.columns(epoch, channel, channel + 1))
                machine.project(position, self._features.measure(samples))
                amplitude = max(amplitude, k.get(ranges, 0, channel))
            yield
        for label, start, count in machine.chunks:
            machine.weigh(label, start, count)
            yield
        self._found = (machine.vote(), amplitude)

    def _continue(self, events: list) -> None:
        for _ in zip(range(self._steps_per_block), self._work):
            pass
        self._blocks_left -= 1
        if self._blocks_left:
            return
        label, amplitude = self._found
        if label != REST:
            # Epochs can overlap, but events do not.
            duration, self._since_event = self._since_event, 0
            waited = (_PEAK_BLOCKS + _WORK_BLOCKS - 1) * self._block
            events.append((label, waited + duration, duration, amplitude))
