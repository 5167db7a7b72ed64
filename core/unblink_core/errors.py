"""The root of the exception family that board and host share."""


class UnblinkError(Exception):
    """Something the user can fix. The message is one line: the cause, then the fix."""


class SettingError(UnblinkError):
    """A setting, channel name or profile that cannot be used."""
