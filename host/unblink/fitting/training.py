"""From labelled epochs to a profile with a classifier, and a report on its accuracy."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from unblink_core.classifier import FILTERS
from unblink_core.classifier.features import MAX_ORDER
from unblink_core.classifier.svm import MAX_LABEL_BYTES, MAX_LABELS

from ..errors import RecordingError, require
from ..profiles import new_profile
from ..reference.classifier import REST, autoregression, features
from .epochs import MIN_EPOCHS, Epoch
from .prompts import Prompt
from .verdict import Fit

ACTIONS = {
    "blink": "Blink",
    "eye_left": "Look left and back",
    "eye_up": "Look up and back",
    "head": "Turn your head and back",
    "jaw_cln": "Clench your jaw briefly",
    "jaw_mov": "Open and close your mouth",
    "eyebrow": "Raise your eyebrows briefly",
}


def prompts(repetitions: int = 12) -> list[Prompt]:
    """The protocol of Lawhern et al.: a rest, then each action every two seconds."""
    listed = [Prompt(REST, "Sit still, and look at one spot.", 2 * repetitions)]
    for label, action in ACTIONS.items():
        listed.append(Prompt("", f"Next: {action.lower()}, each time you are asked.", 3))
        counts = range(1, repetitions + 1)
        listed += [Prompt(label, f"{action} ({n} of {repetitions}).", 2) for n in counts]
    return listed


def order_by_bic(uv: np.ndarray) -> int:
    """The AR order that BIC prefers most often over (epochs, samples, channels)."""
    y, n = (uv - uv.mean(axis=1, keepdims=True)).swapaxes(1, 2), uv.shape[1] - MAX_ORDER
    bic = [
        2 * n * np.log(autoregression(y[..., MAX_ORDER - p :], p)[1] + 1e-9) + p * np.log(n)
        for p in range(1, MAX_ORDER + 1)
    ]
    return 1 + int(np.bincount(np.argmin(bic, axis=0).ravel()).argmax())


def _learnable(epochs: Sequence[Epoch], notes: list[str]) -> tuple[list[Epoch], list[int]]:
    """The channels that mostly work, and the epochs of large enough classes in which all do."""
    working = np.mean([epoch.usable for epoch in epochs], axis=0) > 0.8 if epochs else []
    inputs = np.flatnonzero(working).tolist()
    whole = [epoch for epoch in epochs if inputs and epoch.usable[inputs].all()]
    counts = Counter(epoch.label for epoch in whole)
    common = sorted(label for label, count in counts.items() if count >= MIN_EPOCHS)
    found = ", ".join(f"{label[:40]} {count}" for label, count in counts.most_common(20))
    if not 2 <= len(common) <= MAX_LABELS:
        raise RecordingError(
            f"training needs 2 to {MAX_LABELS} classes with {MIN_EPOCHS} usable epochs each, but "
            f"found {found or 'no labels on usable samples'}. Give other labels with --labels, or "
            "record with prompts: unblink train --port P."
        )
    if long := [label for label in common if len(label.encode()) > MAX_LABEL_BYTES]:
        raise RecordingError(
            f'the label "{long[0][:40]}" is over {MAX_LABEL_BYTES} bytes. Shorten it.'
        )
    notes.append(f"Epochs: {found}")
    if len(common) < len(counts):
        notes.append(f"Classes with fewer than {MIN_EPOCHS} epochs were left out.")
    return [epoch for epoch in whole if epoch.label in common], inputs


def fit_classifier(
    epochs: Sequence[Epoch],
    rate: float,
    names: Sequence[str],
    settings: dict[str, Any],
    kind: str = "full",
    order: int | str = 2,
    repeats: int = 20,
) -> Fit:
    """`order` may be "bic". With `repeats` of 0 the accuracy is not measured, so it cannot pass."""
    require("sklearn", "train", "training")
    from . import accuracy, svm

    lines: list[str] = []
    epochs, inputs = _learnable(epochs, lines)
    uv = np.array([epoch.uv[:, inputs] for epoch in epochs])
    labels = np.array([epoch.label for epoch in epochs])
    chosen = order_by_bic(uv) if order == "bic" else int(order)
    measured = features(uv, chosen, kind).reshape(len(uv), -1)
    model = svm.fit(measured, labels)
    lines.append(
        f"Model: {kind} features of order {chosen} on {', '.join(names[c] for c in inputs)}; "
        f"{len(model.svc.support_)} support vectors" + ", thinned to fit a board" * model.thinned
    )
    passed, verdict = False, "Not tested, as no splits were asked for."
    if repeats:
        subjects = np.array([epoch.subject for epoch in epochs])
        outcomes = accuracy.measure(measured, labels, subjects, repeats)
        lines += accuracy.report(outcomes, model.labels)
        passed, verdict = accuracy.verdict(outcomes, labels)
    section = {"inputs": inputs, "features": kind, "order": chosen} | model.export()
    section |= {name: settings[name] for name in FILTERS}
    return Fit(new_profile(rate, names, classifier=section), passed, verdict, lines)
