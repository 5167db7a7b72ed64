"""Settings checked against the signal they are used with: all that a pipeline is built from."""

import math

from .errors import SettingError
from .settings import CLEANING, defaults, needs

MIN_RATE, MAX_RATE = 100, 1000  # on a board
MAX_COMPUTER_RATE = 16384
MAX_CHANNELS = 32
FULL_SCALE_UV = 187500.0  # an ADS1299 at gain 24


def block_size(rate: float) -> int:
    """Samples in a block: as many as fit in 40 ms."""
    return int(rate / 25)


def find_channel(name: str, names: list) -> int:
    """The position of `name`, in any letter case if there is no exact match, or -1."""
    if name in names:
        return names.index(name)
    matches = [i for i, other in enumerate(names) if other.lower() == name.lower()]
    return matches[0] if len(matches) == 1 else -1


class Config:
    """`settings` holds values that `settings.updated` has checked; missing ones take defaults."""

    def __init__(
        self,
        rate: float,
        names: list,
        settings: dict,
        profile: "dict | None" = None,
        full_scale_uv: float = FULL_SCALE_UV,
    ) -> None:
        if not MIN_RATE <= rate <= MAX_COMPUTER_RATE:
            raise SettingError(
                "the rate is %g Hz, but cleaning needs %d to %d Hz. Check the rate, or resample."
                % (rate, MIN_RATE, MAX_COMPUTER_RATE)
            )
        if not 1 <= len(names) <= MAX_CHANNELS:
            raise SettingError(
                "there are %d channels, but cleaning takes 1 to %d. Select the channels to clean."
                % (len(names), MAX_CHANNELS)
            )
        self.rate = rate
        self.names = names
        self.channels = len(names)
        self.block = block_size(rate)
        self.full_scale_uv = full_scale_uv
        self.settings = defaults(CLEANING)
        self.settings.update(settings)
        self.eog = self._eye_channels()
        self.eeg = [i for i in range(self.channels) if i not in self.eog]
        self.profile = profile or {}
        self._check_notch()
        self._check_method()

    def forgetting(self) -> float:
        """The forgetting factor per sample."""
        return math.exp(self.log_forgetting())

    def log_forgetting(self) -> float:
        """Its logarithm, which float32 holds far better than a factor close to 1."""
        factor = self.settings["forgetting"]
        if factor:
            return math.log(factor)
        return -math.log(2) / (self.settings["half_life"] * self.rate)

    def _eye_channels(self) -> list:
        found = []
        for name in self.settings["eog"]:
            position = find_channel(name, self.names)
            if position < 0:
                raise SettingError(
                    'eog names "%s", but the channels are %s. Without eye electrodes, leave eog '
                    "out and use method auto." % (name, ", ".join(self.names))
                )
            if position not in found:
                found.append(position)
        if len(found) == self.channels:
            raise SettingError("eog names every channel. Leave at least one channel as EEG.")
        return found

    def _check_notch(self) -> None:
        notch = self.settings["notch"]
        if notch != "auto" and notch > self.rate / 2:
            raise SettingError(
                "notch is %g Hz, above half the rate of %g Hz. Use auto, or 0 for none."
                % (notch, self.rate)
            )

    def _check_method(self) -> None:
        method = self.settings["method"]
        if needs(method) == "eog" and not self.eog:
            raise SettingError(
                "method %s needs eye channels. Name them in eog (the channels are %s), or use "
                "method auto." % (method, ", ".join(self.names))
            )
        if needs(method) == "profile" and method not in self.profile:
            raise SettingError(
                "method %s needs a profile fitted for it. Make one with: unblink calibrate "
                "--method %s" % (method, method)
            )
        if self.profile:
            from .profile import check_fits

            check_fits(self.profile, self.rate, self.names)
