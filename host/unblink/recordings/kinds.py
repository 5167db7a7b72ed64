"""What a channel is: the one table, for files, arrays and live sources alike."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple


class Kind(Enum):
    EEG = "eeg"  # cleaned, and learnt from
    EYE = "eye"  # filtered, and a reference for cleaning
    OTHER = "other"  # passes through untouched
    TRIGGER = "trigger"  # becomes markers
    BOOKKEEPING = "ignore"  # left out, with a note


class _Type(NamedTuple):
    """Patterns over lower-case words: `MarkerValue_2` is `marker value 2`."""

    kind: Kind
    whole: str = ""  # the whole name
    word: str = ""  # words anywhere in it
    units: str = ""


# Whole names are tried before words; then the first row that matches wins.
TYPES = {
    "time": _Type(
        Kind.BOOKKEEPING,
        r"(\w+ )?(date ?)?time ?(stamp)?s?( \w+){0,2}|t|ts|s|sec|secs|seconds|ms|millis"
        r"|milliseconds|micros|zeit|temps|tiempo|tempo|tijd|时间|時間|время",
        r"time ?stamps?",
    ),
    "counter": _Type(
        Kind.BOOKKEEPING,
        r"(sample|packet|package|frame|row|n? ?seq|sequence)s? ?(index|idx|number|num|no|id|count"
        r"|counter)?|(?!marker)(\w+ )?(index|idx|counter)|count|n|no|nr|unnamed 0",
    ),
    "record": _Type(
        Kind.BOOKKEEPING,
        r"(event|marker) ?(date|duration|index)|sampl\w+ (rate|freq\w*)|head ?band on"
        r"|high bit flex|adc status",
        r"battery\w*|batt|impedance|resistance|quality|(raw)?cq|eq|hsi|rssi|interpolated|validation"
        r"|saturation flag|fw|checksum|crc|other|not used|unused|dummy|reserved|subject|participant"
        r"|session|trial|epoch|date|id|pow|pm|mc|fe|delta|theta|alpha|beta|gamma|attention"
        r"|meditation|mellow|concentration|poor signal|blink strength|bursts|suppr|ibi",
        r"[km]?(ohms?|ω)",
    ),
    "pin": _Type(Kind.TRIGGER, r"(eeg )?marker ?hardware|din? \d+|ttl( \d+)?"),
    "stim": _Type(
        Kind.TRIGGER,
        r"(marker|event|trigger|trig|stim|stimulus|stimulation|annotation|comment|note|element)s?"
        r"( ?(\d+|channel|id|code|value|value ?int|type))?|sti( \d+)?|status|mkr|trg",
        r"markers?|triggers?|trig|stim|stimulus|events?",
    ),
    "label": _Type(
        Kind.TRIGGER,
        r"(class|label|target|condition|task|state|stage|category)(e?s)?( (\d+|id|code|name|type))?"
        r"|eye ?detection",
        r"class|labels?|condition|stage|hypnogram",
    ),
    "text": _Type(Kind.TRIGGER),  # a column of a table that holds words, or next to nothing
    "eog": _Type(
        Kind.EYE,
        r"(eeg |pol )?([lr]oc|[hv]eo[lru]?|[ils]o [12])( (ref|le|[am] [12]|[lr]oc))?"
        r"|e [12] ([am] [12]|fpz)",
        r"\w*eog\w*|眼电|эог",
    ),
    "ecg": _Type(Kind.OTHER, word=r"[lr]?e[ck]g\w*|heart(?! rate)|cardiac|心电|心電図?|экг"),
    "emg": _Type(Kind.OTHER, r"[lr]at( \d)?", r"\w?emg\w*|chin|submental|[lr]? ?legs?|tib\w*|肌电"),
    "resp": _Type(
        Kind.OTHER,
        word=r"resp|respir\w+|breath\w*|(air)?flow|nasal|thor\w*|chest|abd\w*|effort|snor\w+"
        r"|therm\w*|cannula|[cx]pap",
    ),
    "bio": _Type(
        Kind.OTHER,
        word=r"s[ap] ?o 2|osat|pulse|pleth?\w*|hr|heart rate|bvp|gsr|eda|co 2|etco 2|bp|bio",
        units=r"bpm|mmhg|cmh2o|[uμ]s(iemens)?|l/(s|min)",
    ),
    "motion": _Type(
        Kind.OTHER,
        r"[agm]? ?[xyz]|pos|position",
        r"acc|accel\w*|acc[xyz]|gyr\w*|mag[xyz]?|magnetometer|mot|motion|imu|quaternion|roll|pitch"
        r"|yaw|body pos\w*",
        r"m?g|m?m/s\^?[2²]|(deg|°|rad)/s|dps",
    ),
    "aux": _Type(
        Kind.OTHER,
        word=r"aux\w*|analog|digital|ppg|optics?|temp|temperature|photic|photo\w*|light|audio|sound"
        r"|mic|dc \d+|erg[o]? \d|gaze|pupil|eyegaze|meg|grad|hb[or]|fnirs",
        units=r"%|(deg|°) ?[cf]|celsius|lu?x|db|hz|[fp]?t(/c?m)?",
    ),
    "misc": _Type(Kind.OTHER, word=r"misc|seeg|ecog|dbs"),
    "eeg": _Type(Kind.EEG, word=r"eeg\w*"),
}
GIVEN_TYPES = {  # the words of --kinds
    "eeg": "eeg",
    "eye": "eog",
    "other": "bio",
    "bad": "eeg",
    "trigger": "stim",
    "ignore": "record",
}
ON_ELECTRODES = ("eeg", "eog", "ecg", "emg")  # voltages, even where no unit is stated
OF_THE_BODY = ("ecg", "emg", "resp", "bio")
_ELECTRODE = re.compile(
    r"(?<![a-z0-9])(fp|af|f|ft|fc|t|c|tp|cp|p|po|o|a|m|i)(z|10|[1-9])h?(?![a-z0-9])", re.IGNORECASE
)


@dataclass(frozen=True)
class Channel:
    """`type` is a key of TYPES. Voltages have the unit uV; other signals keep their own."""

    name: str
    type: str = "eeg"
    unit: str = "uV"
    bad: bool = False

    @property
    def kind(self) -> Kind:
        return TYPES[self.type].kind

    @property
    def is_cleaned(self) -> bool:
        """Whether it goes through the pipeline."""
        return self.kind in (Kind.EEG, Kind.EYE) and not self.bad


def channel_kind(name: str, type: str = "", unit: str = "") -> Kind:
    """`type` is the source's own word, such as MNE's or LSL's. What nothing describes is EEG."""
    return TYPES[channel_type(name, type, unit) or "eeg"].kind


def channel_type(name: str, type: str = "", unit: str = "") -> str | None:
    """A key of TYPES, or None if neither the source's type, the unit nor the name tells.

    Sources call every channel EEG by default, and misc when in doubt, so a name outranks those.
    """
    stated, named = _by_words(type), _by_words(name)
    if stated not in (None, "eeg", "misc"):
        return stated
    if named and TYPES[named].kind not in (Kind.EEG, Kind.EYE):
        return named
    unit = unit.strip().casefold()
    for key, row in TYPES.items():
        if unit and re.fullmatch(row.units, unit):
            return key
    if named != "eog" and stated == "misc":
        return stated
    return named or ("eeg" if is_electrode(name) else None)


def is_electrode(name: str) -> bool:
    """Whether `name` holds a position of the 10-20 or 10-10 system."""
    return bool(_ELECTRODE.search(name))


def eye_channels(names: Sequence[str], typed: Sequence[str] = ()) -> list[str]:
    """The channels typed or named as eye channels, unless that would leave nothing to clean."""
    eyes = [name for name in names if name in typed or channel_type(name) == "eog"]
    return eyes if len(eyes) < len(names) else []


def _by_words(text: str) -> str | None:
    if re.search(r"\$A[12]$", text):  # Nihon Kohden's status lines, which are not the ears
        return "misc"
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text[:100]))
    words = " ".join(re.findall(r"\d+|[^\W\d_]+", spaced.casefold()))
    if not words:
        return {"#": "counter", "-": "record", ".": "record"}.get(text.strip()[:1])
    for key, row in TYPES.items():
        if re.fullmatch(row.whole, words):
            return key
    for key, row in TYPES.items():
        if row.word and re.search(rf"\b({row.word})\b", words):
            return key
    return None
