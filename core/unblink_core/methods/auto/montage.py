"""What channel names say of the eyes' fields. Only names of the 10-10 system say anything."""

# For each row of electrodes: a blink's size, and a sideways glance's at the row's outer end.
_ROWS = {
    "FP": (1.0, 1.4), "AF": (0.65, 1.0), "F": (0.35, 1.0), "FC": (0.2, 0.7), "FT": (0.2, 0.7),
    "C": (0.1, 0.4), "T": (0.1, 0.4), "CP": (0.05, 0.25), "TP": (0.05, 0.25),
    "P": (0.03, 0.15), "PO": (0.02, 0.1), "O": (0.02, 0.1),
}  # fmt: skip
_RENAMED = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def _electrode(word: str) -> "tuple | None":
    word = _RENAMED.get(word, word)
    row = word[:-1] if word.endswith("Z") else word.rstrip("0123456789")
    if row not in _ROWS or row == word:
        return None
    number = 0 if word.endswith("Z") else min(int(word[len(row) :]), 10)
    outward = min((number + 1) // 2, 4) / 4
    return _ROWS[row][0], _ROWS[row][1] * (-outward if number % 2 else outward)


def place(name: str) -> "tuple | None":
    """(blink, sideways) for a name such as Fp1, EEG Fp1-REF or Fp1-F7."""
    words = "".join([c if c.isalpha() or c.isdigit() else " " for c in name.upper()]).split()
    found = [each for each in map(_electrode, words) if each]
    if len(found) == 2:
        return found[0][0] - found[1][0], found[0][1] - found[1][1]
    return found[0] if len(found) == 1 else None


def _contrast(values: list) -> list:
    """Less their mean, which depends on the reference, and at about unit length. None gives 0."""
    known = [value for value in values if value is not None]
    mean = sum(known) / max(len(known), 1)
    centred = [0.0 if value is None else value - mean for value in values]
    length = (sum([value * value for value in centred]) + 1e-3) ** 0.5
    return [value / length for value in centred]


def describe(places: list, eog: list, unheard: "list | tuple" = ()) -> tuple:
    """Rows over the channels, and facts about them all, from each channel's `place`.

    The rows are three fields to compare a pattern with (even, a blink's, a sideways glance's),
    then two weights for its power (how frontal a channel is, and whether it is an eye channel).
    """
    heard = [float(c not in unheard) for c in range(len(places))]
    eyes = [heard[c] * (c in eog) for c in range(len(places))]
    places = [at if heard[c] > eyes[c] else None for c, at in enumerate(places)]
    frontal = [abs(at[0]) if at else 0.0 for at in places]
    count, scalp = max(sum(heard), 1), max(sum(heard) - sum(eyes), 1)
    rows = [
        [(one - eye) / scalp**0.5 for one, eye in zip(heard, eyes)],
        _contrast([at[0] if at else None for at in places]),
        _contrast([at[1] if at else None for at in places]),
        frontal,
        eyes,
    ]
    named = sum([at is not None for at in places]) / scalp
    return rows, [1 / count, count**-0.5, named, max(frontal), max(eyes)]
