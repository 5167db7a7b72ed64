"""Counts failed starts, so that nothing saved can keep a board from coming up on USB."""

from . import files

_FILE, _VERSION = "unblink-starts", b"1"
_MOST_FAILURES = 3


class Attempt:
    """One start. A panic or a hang leaves no word, so the blame is written down beforehand.

    After repeated failures `safe` says what went wrong, and nothing saved may be used.
    """

    def __init__(self) -> None:
        try:
            version, count, reason = files.read(_FILE).split(b" ", 2)
            self._failures, text = int(count) * (version == _VERSION), reason.decode()
        except ValueError:
            self._failures, text = 0, ""
        self.pending = self._failures > 0
        self.safe = ""
        if self._failures >= _MOST_FAILURES:
            self.safe = (
                "the board failed to start %d times (%s), so the saved settings and BLE are not in "
                "use. Save other settings, or switch BLE off." % (self._failures, text)
            )

    def blame(self, reason: str) -> None:
        self.pending = True
        note = " %d %s" % (self._failures + 1, reason[:100])
        files.write(_FILE, _VERSION + note.encode())

    def succeed(self) -> None:
        if self.pending:
            self.pending = False
            files.remove(_FILE)
