"""Every cleaning setting, declared once. Board, command line and app all check them here."""

from .errors import SettingError

# Each method, with what it needs. Its code is the module of that name in `methods`.
METHOD_NEEDS = (
    ("auto", ""),
    ("rls", "eog"),
    ("els", "eog"),
    ("kalman", "profile"),
    ("template", "profile"),
    ("none", ""),
)
METHODS = tuple([name for name, _ in METHOD_NEEDS])
MAX_NAME = 32


class Setting:
    """One setting: a value is one of `choices`, or of the `kind` and within `limits`.

    Kinds are "choice", "number", "integer", "switch", "names" and "integers" (as many as the
    default has). `methods` names the methods that the setting affects; empty means all.
    """

    def __init__(
        self,
        name: str,
        kind: str,
        default: object,
        meaning: str,
        limits: tuple = (),
        choices: tuple = (),
        unit: str = "",
        methods: tuple = (),
    ) -> None:
        self.name = name
        self.kind = kind
        self.default = default
        self.meaning = meaning
        self.limits = limits
        self.choices = choices
        self.unit = unit
        self.methods = methods

    def allowed(self) -> str:
        """What the setting takes, in words."""
        if self.kind == "switch":
            return "true or false"
        if self.kind == "names":
            return "a list of different channel names, each of 1 to %d characters" % MAX_NAME
        options = [str(choice) for choice in self.choices]
        if self.limits:
            span = "from %g to %g %s" % (self.limits[0], self.limits[1], self.unit)
            what = {"number": "a number ", "integer": "a whole number "}
            options.append(what.get(self.kind, "whole numbers, each ") + span.strip())
        if self.kind == "integers":
            return "%d %s" % (len(self.default), options[0])  # type: ignore[arg-type]
        return " or ".join([", ".join(options[:-1]), options[-1]] if options[1:] else options)

    def check(self, value: object) -> object:
        """Return the value in its canonical form, or raise SettingError."""
        if isinstance(value, tuple):
            value = list(value)
        if not isinstance(value, bool) and value in self.choices:
            return self.choices[self.choices.index(value)]
        if not self._accepts(value):
            shown = repr(value)[:60]
            raise SettingError("%s cannot be %s. Use %s." % (self.name, shown, self.allowed()))
        return value

    def _accepts(self, value: object) -> bool:
        if self.kind == "switch":
            return isinstance(value, bool)
        if self.kind == "names":
            return (
                isinstance(value, list)
                and all(isinstance(name, str) and 0 < len(name) <= MAX_NAME for name in value)
                and len(set(value)) == len(value)
            )
        if self.kind == "integers":
            return (
                isinstance(value, list)
                and len(value) == len(self.default)  # type: ignore[arg-type]
                and all(self._in_limits(item) for item in value)
            )
        return self.kind != "choice" and self._in_limits(value)

    def _in_limits(self, value: object) -> bool:
        if isinstance(value, bool) or not isinstance(value, (int, float)):
            return False
        whole_enough = self.kind == "number" or isinstance(value, int)
        return whole_enough and self.limits[0] <= value <= self.limits[1]


_ADAPTIVE = tuple([name for name, need in METHOD_NEEDS if need == "eog"])

# fmt: off
CLEANING = (
    Setting("method", "choice", "auto", "how to remove eye artifacts", choices=METHODS),
    Setting("eog", "names", [], "eye channels: used as evidence, filtered but not cleaned"),
    Setting("highpass", "number", 0.5, "high-pass corner; 0 is off",
            limits=(0.05, 10), choices=(0,), unit="Hz"),
    Setting("notch", "number", "auto", "mains frequency; auto removes both 50 and 60; 0 is off",
            limits=(16, 400), choices=("auto", 0), unit="Hz"),
    Setting("harmonics", "integer", 0, "how many multiples of the mains frequency to notch as well",
            limits=(0, 8)),
    Setting("half_life", "number", 2, "age at which a sample counts half",
            limits=(0.2, 86400), unit="s", methods=_ADAPTIVE),
    Setting("forgetting", "number", 0, "forgetting factor per sample; 0 uses the half-life",
            limits=(0.98, 1), choices=(0,), methods=_ADAPTIVE),
    Setting("every_sample", "switch", False, "adapt on every sample, as published, not every block",
            methods=_ADAPTIVE),
    Setting("taps", "integer", 3, "filter length per eye channel; 1 is plain regression",
            limits=(1, 16), methods=("rls",)),
    Setting("order", "integers", [0, 2, 0], "p,q,r: how many past EEG, eye and residual samples",
            limits=(0, 10), methods=("els",)),
    Setting("weighting", "choice", "eye", "eye gives more weight to samples with eye activity",
            choices=("eye", "uniform"), methods=("els",)),
)
# fmt: on


def needs(method: str) -> str:
    return METHOD_NEEDS[METHODS.index(method)][1]


def defaults(table: tuple = CLEANING) -> dict:
    return {setting.name: setting.check(setting.default) for setting in table}


def updated(current: dict, changes: dict, table: tuple = CLEANING) -> dict:
    """Return `current` with `changes` applied, each checked on its own."""
    known = {setting.name: setting for setting in table}
    result = dict(current)
    for name, value in changes.items():
        if name not in known:
            names = ", ".join(setting.name for setting in table)
            raise SettingError("there is no setting %s. Use one of %s." % (repr(name)[:40], names))
        result[name] = known[name].check(value)
    if "half_life" in changes:
        if changes.get("forgetting") and changes["half_life"] != known["half_life"].default:
            raise SettingError("half_life and forgetting say the same thing. Give only one.")
        # Otherwise a factor stored earlier would silently win over the new half-life.
        result["forgetting"] = changes.get("forgetting", 0)
    return result
