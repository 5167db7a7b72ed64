"""The settings of a board's ADC, declared once like the cleaning settings."""

from .config import MAX_RATE, MIN_RATE
from .settings import CLEANING, Setting

GAINS = (1, 2, 4, 6, 8, 12, 24)
INPUTS = ("normal", "shorted", "bias", "supply", "temperature", "test")  # in multiplexer order
REFERENCE_UV = 4.5e6
LEAD_OFF_CURRENT_A = 6e-9

# fmt: off
ACQUISITION = (
    Setting("rate", "number", 250, "samples per second", limits=(MIN_RATE, MAX_RATE), unit="Hz"),
    Setting("names", "names", [], "a name for each input in use, from the first; the rest are off"),
    Setting("gain", "choice", 24, "amplifier gain", choices=GAINS),
    Setting("input", "choice", "normal", "what the amplifiers are connected to", choices=INPUTS),
    Setting("reference", "choice", "srb1", "the pin that carries the reference electrode",
            choices=("srb1", "srb2", "differential")),
    Setting("bias", "switch", True, "drive the bias electrode"),
    Setting("lead_off", "choice", "off", "dc flags detached electrodes; impedance injects 31.25 Hz",
            choices=("off", "dc", "impedance")),
)
# fmt: on
ALL_SETTINGS = CLEANING + ACQUISITION


def polarity(reference: str, source: str = "normal") -> int:
    """-1 where a positive electrode reads negative: SRB2 puts the reference on the P inputs."""
    return -1 if reference == "srb2" and source == "normal" else 1


def full_scale_uv(gain: int) -> float:
    return REFERENCE_UV / gain


def microvolts_per_count(gain: int) -> float:
    return full_scale_uv(gain) / (1 << 23)
