"""The file that is open in the app: cleaned as the settings say, scored, and saved."""

import secrets
import threading
from functools import partial
from typing import Any

from unblink_core.settings import CLEANING, defaults, updated

from ..errors import RecordingError, SettingError
from ..fitting.calibration import METHODS
from ..fitting.guided import fit_calibration
from ..offline import WideCleaner
from ..recordings import open_recording
from ..recordings.source import Source
from ..study import clean_file, with_eyes_of
from .channels import described
from .folder import Folder
from .rendition import Rendition, check_size


class Review:
    """Each job opens the file anew, so that none waits for another."""

    rendition: Rendition

    def __init__(self, folder: Folder, name: str, **reading: Any) -> None:
        self.report = ""
        self._folder, self._path = folder, folder.existing(name)
        self._open = partial(open_recording, self._path, **reading)
        self._source = source = self._open()
        check_size(source, source.samples)
        self._opened, self._revision = secrets.token_hex(4), 0
        self._suggested = folder.unused(f"{self._path.stem[:40]}-cleaned", ".bdf").name
        self._choosing, self._saving = threading.Lock(), threading.Lock()
        self._scores: dict[str, Any] | None = None
        self._saved: list[str] = []
        self._written: int | None = None
        self._render(source, defaults(CLEANING) | with_eyes_of(source, {}), "")

    def state(self) -> dict[str, Any]:
        source, rendition, written = self._source, self.rendition, self._written
        return {
            "name": self._path.name,
            "opened": self._opened,
            "revision": f"{self._opened}-{self._revision}",
            "seconds": rendition.seconds,
            "progress": rendition.progress,
            "problem": rendition.problem or self._poor_fit,
            "settings": self._settings | {"rate": source.rate, "names": source.names},
            "settable": [setting.name for setting in CLEANING],
            "channels": described(source.names, self._settings["eog"]),
            "compared": self._compared,
            "notes": self._shortened([*self._fit_notes, *rendition.notes]),
            "scores": self._scores,
            "suggested": self._suggested,
            "saving": None if written is None else round(written / source.samples, 2),
            "saved": self._saved,
        }

    def configure(self, changes: dict[str, Any]) -> None:
        """Cleaning settings, and `compared`: a second method to draw, or "" for none."""
        with self._choosing:
            compared = changes.pop("compared", self._compared)
            before, former = self._settings, self.rendition
            self._render(self._open(), updated(before, changes), compared)
            former.cancel()
            if self._settings | {"method": ""} != before | {"method": ""}:
                self._scores, self.report = None, ""

    def close(self) -> None:
        self.rendition.cancel()

    def score(self) -> None:
        from ..evaluation import comparison, report, summary  # matplotlib takes a second to import

        settings = self._settings
        compared = comparison.compare(self._open().read(), settings)
        page = report.render_page(compared, self._path.name)
        shown = [column for column, ideal in enumerate(summary.IDEALS) if ideal]
        rows = [("(ideal)", list(summary.IDEALS))]
        rows += [(outcome.method, summary.cells(outcome)) for outcome in compared.outcomes]
        skipped = [f"{method} was not run: {why}" for method, why in compared.skipped.items()]
        if settings | {"method": ""} != self._settings | {"method": ""}:
            raise SettingError("the settings changed meanwhile. Score again.")
        self.report = page
        self._scores = {
            "headings": ["method", *(summary.HEADINGS[column] for column in shown)],
            "rows": [[name, *(cells[column] for column in shown)] for name, cells in rows],
            "cautions": [*summary.harm_warnings(compared), *skipped, *summary.cautions(compared)],
        }

    def save(self, name: str) -> None:
        def advance(samples: int) -> None:
            self._written = (self._written or 0) + samples

        if not self._saving.acquire(blocking=False):
            raise RecordingError("the file is being saved. Wait until that is done.")
        try:
            path = self._folder.new(name)
            with self._choosing:
                settings, profile = self._settings, self._profile
            self._written, self._saved = 0, []
            outcome = clean_file(self._open(), path, settings, profile, progress=advance)
            news = [note for note in outcome.notes if note not in self.rendition.notes]
            self._saved = self._shortened([f"Saved {path}, cleaned with {outcome.method}.", *news])
        finally:
            self._written = None
            self._saving.release()

    def _shortened(self, notes: list[str]) -> list[str]:
        return [note.replace(f"{self._path}:", f"{self._path.name}:") for note in notes]

    def _render(self, source: Source, settings: dict[str, Any], compared: str) -> None:
        variants = {"raw": settings | {"method": "none"}, "cleaned": settings}
        if compared:
            variants["compared"] = updated(settings, {"method": compared})
        fits = {
            kind: fit_calibration(self._open().read(), each["method"], each)
            for kind, each in variants.items()
            if each["method"] in METHODS
        }
        profiles = {kind: fits[kind].profile if kind in fits else None for kind in variants}
        cleaners = {
            kind: WideCleaner(source.rate, source.names, profiles[kind], each, check_units=False)
            for kind, each in variants.items()
        }
        rendition = Rendition(source, cleaners)
        rendition.start()
        self._settings, self._compared, self._profile = settings, compared, profiles["cleaned"]
        verdicts = {
            kind: f"{variants[kind]['method']} was calibrated on this file. {fit.verdict}"
            for kind, fit in fits.items()
        }
        self._fit_notes = list(verdicts.values())
        self._poor_fit = " ".join(verdicts[kind] for kind, fit in fits.items() if not fit.passed)
        self.rendition, self._revision = rendition, self._revision + 1
