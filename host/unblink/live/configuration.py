"""A source's settings: those in force, those that are borrowed, and what is owed for them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import EllipsisType
from typing import Any

from unblink_core.acquisition import ACQUISITION, ALL_SETTINGS
from unblink_core.config import find_channel
from unblink_core.settings import defaults, updated

from ..cleaner import plain_settings
from ..errors import UnblinkError
from ..profiles import ProfileSource, for_channels, load_profile
from ..recordings.kinds import eye_channels
from ..wording import shown
from . import clock
from .source import Source

GivenProfile = ProfileSource | EllipsisType | None  # ... leaves it as it is, and None removes it


class Configuration:
    """`announce` is given a label and a time for each change. `info` is the source's last."""

    def __init__(self, source: Source, announce: Callable[[str, float], None]) -> None:
        self.info = source.info()
        self._source, self._announce = source, announce
        self._profile: dict[str, Any] = {}  # under "profile", once one has been given or removed
        self._owed: dict[str, Any] = {}  # what each borrowed setting, or "profile", was before
        self._eyes_chosen = False
        source.set_up_again = self._set_up_again

    def change(
        self, settings: dict[str, Any], profile: GivenProfile, save: bool, reset: bool
    ) -> None:
        changes = self._changes(settings, profile, reset)
        self._apply(changes, save=save, reset=reset)
        self._eyes_chosen = "eog" in settings or (self._eyes_chosen and not reset)
        self._owed = {k: v for k, v in self._owed.items() if not (save or reset or k in changes)}

    @contextmanager
    def borrowing(
        self, settings: dict[str, Any], profile: GivenProfile, stop_stream: Callable[[], None]
    ) -> Iterator[None]:
        changes, chosen = self._changes(settings, profile), self._eyes_chosen
        outer = set(self._owed)
        before = self._borrow(changes)
        self._eyes_chosen = chosen or "eog" in settings
        try:
            yield
        finally:
            self._eyes_chosen = chosen
            if any(setting.name in before for setting in ACQUISITION):
                stop_stream()
            self._give_back({k: v for k, v in self._owed.items() if k not in outer})
            self._give_back({k: v for k, v in before.items() if k in outer}, temporary=True)

    def give_all_back(self) -> None:
        self._give_back(self._owed)

    def _changes(
        self, settings: dict[str, Any], profile: GivenProfile, reset: bool = False
    ) -> dict[str, Any]:
        """Checked settings, with the profile among them if one is given."""
        present = self.info["settings"]
        names = settings.get("names", present["names"])
        changes = plain_settings(settings, names)
        new = {k: v for k, v in changes.items() if k != "rate" or v != present[k]}
        updated(defaults(ALL_SETTINGS), new, ALL_SETTINGS)  # so that they can be sent as JSON
        names = changes.get("names", present["names"])
        eyes = [] if reset else present["eog"]
        are_stale = any(find_channel(eye, names) < 0 for eye in eyes)
        if "eog" not in changes and (are_stale or changes.get("method") in ("rls", "els")):
            # Named even if they stay, so that the method does not rest on borrowed ones.
            changes["eog"] = eyes if eyes and not are_stale else eye_channels(names)
        if profile is None:
            changes["profile"] = None
        elif profile is not ...:
            changes["profile"] = for_channels(load_profile(profile), names)
        return changes

    def _apply(self, changes: dict[str, Any], **how: bool) -> None:
        before, had_profile = self.info["settings"], self.info["profile"]
        self._source.configure(_request(changes) | how)
        moment, given = clock.now(), {k: v for k, v in changes.items() if k == "profile"}
        self._profile = given or ({"profile": None} if how.get("reset") else self._profile)
        self.info = self._source.info()
        now = self.info["settings"]
        told = [f"{name} {shown(now[name]) or 'none'}" for name in now if now[name] != before[name]]
        if given.get("profile") or had_profile != self.info["profile"]:
            told.append(f"profile {'+'.join(self.info['profile']) or 'none'}")
        if told:
            self._announce(f"settings: {', '.join(told)}", moment)

    def _borrow(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Returns the former value of all that changed."""
        if not changes:
            return {}
        profile = {"profile": self._source.profile()} if "profile" in changes else {}
        former = self.info["settings"] | profile
        self._apply(changes, temporary=True)
        now = self.info["settings"]
        before = {k: v for k, v in former.items() if k in changes or now[k] != v}
        self._owed = before | self._owed
        return before

    def _give_back(self, before: dict[str, Any], temporary: bool = False) -> None:
        """If this fails, the board does it by itself when its next client comes."""
        if before and self._source.reachable():
            with suppress(UnblinkError):
                self._apply(before, temporary=temporary)
        if not temporary:
            self._owed = {k: v for k, v in self._owed.items() if k not in before}

    def recognise_eyes(self) -> None:
        """Not under a profile, which was fitted with the eye channels as they are."""
        is_settled = self._eyes_chosen or self.info["settings"]["eog"] or self.info["profile"]
        if not is_settled and (eyes := eye_channels(self.info["settings"]["names"])):
            self._borrow({"eog": eyes})

    def _set_up_again(self) -> None:
        """After a reset: first what is to last, and then what is borrowed."""
        now = self.info["settings"] | self._profile
        self._source.configure(_request(now | self._owed))
        if self._owed:
            self._source.configure(_request(now) | {"temporary": True})


def _request(changes: dict[str, Any]) -> dict[str, Any]:
    settings = dict(changes)
    given = {"profile": settings.pop("profile")} if "profile" in settings else {}
    return {"settings": settings} | given
