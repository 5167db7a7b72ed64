import json

import numpy as np
import pytest
from scipy import signal

from signals import write_csv
from unblink import SettingError
from unblink.cleaner import clean_whole
from unblink.fitting import accuracy, svm
from unblink.fitting.epochs import cut_trials
from unblink.fitting.svm_export import MAX_SECTION_BYTES
from unblink.fitting.training import order_by_bic
from unblink.recordings import read_recording
from unblink.recordings.labels import read_trials
from unblink.reference.classifier import features
from unblink.virtual.synthetic import synthesize
from unblink_core import kernels
from unblink_core.classifier.features import Features
from unblink_core.classifier.svm import Machine
from unblink_core.settings import defaults


@pytest.fixture(scope="module")
def indiana(shared):
    epochs = list(
        cut_trials(read_trials(shared / "recordings/classes/indiana.npz"), "", defaults())
    )
    return [
        np.array([getattr(epoch, part) for epoch in epochs]) for part in ("uv", "label", "subject")
    ]


def core_label(machine, measure, epoch):
    machine.clear()
    machine.project(0, measure(kernels.matrix(epoch.T.tolist())))
    for chunk in machine.chunks:
        machine.weigh(*chunk)
    return machine.vote()


@pytest.mark.parametrize(("kind", "order", "classes"), [("full", 4, 8), ("ar", 2, 2)])
def test_the_core_predicts_what_scikit_learn_does(indiana, kind, order, classes):
    uv, labels, _ = indiana
    chosen = np.isin(labels, np.unique(labels)[:classes])
    uv, found = uv[chosen], features(uv[chosen], order, kind)[:, 0]
    model = svm.fit(found, labels[chosen])
    assert len(json.dumps(model.export())) <= MAX_SECTION_BYTES
    ours = Features(uv.shape[1], order, kind)
    machine = Machine(model.export(), 1, ours.count)
    assert [core_label(machine, ours.measure, epoch) for epoch in uv] == model.predict(
        found
    ).tolist()


def test_accuracy_on_real_epochs(indiana):
    uv, labels, subjects = indiana
    outcomes = accuracy.measure(features(uv, 2, "full")[:, 0], labels, subjects, repeats=3)
    percent = {name: outcome.percent().mean() for name, outcome in outcomes.items()}
    assert percent[accuracy.WITHIN] >= 75 and percent[accuracy.ACROSS] >= 60
    assert percent[accuracy.PERMUTED] < 20


def test_bic_finds_the_order():
    noise = np.random.default_rng(0).normal(size=(50, 250, 1))
    assert order_by_bic(signal.lfilter([1], [1, -0.6, 0.3, -0.5], noise, axis=1)) == 3


def test_train_then_annotate(unblink_cli, tmp_path):
    made = synthesize(150, names=["Fp1", "C3"], blink_every_s=8, saccade_every_s=0)
    uv, rows = made.uv, [f"{a / 250},{(b - a) / 250},blink" for a, b in made.blinks]
    clenches = [at for at in range(500, 37000, 1500) if np.abs(made.blinks - at).min() > 400]
    for at in clenches:
        uv[at : at + 100] += np.random.default_rng(at).normal(0, 90, (100, 2))
        rows.append(f"{at / 250},0.4,=jaw")
    source, labels, profile = (
        write_csv(tmp_path / "in.csv", uv, made.names),
        tmp_path / "l.csv",
        tmp_path / "p.json",
    )
    labels.write_text("\n".join(["Onset,Duration,Label", *rows]))
    status, out, _ = unblink_cli("train", source, "--labels", labels, "-o", profile, "--repeats", 2)
    assert status == 0 and "within subject" in out and "permuted labels" in out
    assert unblink_cli("clean", source, "-o", tmp_path / "out.bdf", "--profile", profile)[0] == 0
    events = read_recording(tmp_path / "out.bdf").events
    assert sum(event.label == "=jaw" for event in events) == len(clenches)
    assert abs(sum(event.label == "blink" for event in events) - len(made.blinks)) <= 2
    with pytest.raises(SettingError, match="trained with highpass"):
        clean_whole(uv, 250, made.names, profile=profile, highpass=1)
    with pytest.raises(SettingError, match="trained with harmonics 0"):
        clean_whole(uv, 250, made.names, profile=profile, harmonics=1)
    status, _, error = unblink_cli("train", source)
    assert status == 2 and "--labels" in error
