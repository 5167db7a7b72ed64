"""The recipe learns, and the core computes what the model that it trained does."""

import jax.numpy as jnp
import numpy as np
import pytest

import unblink
from signals import filtered
from training import export, fit, loss, mixtures, model, recordings
from unblink.reference.auto import resamplers
from unblink.validation.agreement import snr_db
from unblink.virtual.synthetic import NAMES, synthesize
from unblink_core.methods.auto import layout, montage
from unblink_core.methods.auto import weights as shipped


def unpacked(stored):
    """The model's weights, from the bytes that the core has."""
    weights = {"filters": np.frombuffer(stored["FILTERS"], "<f4").reshape(layout.FILTERS, -1)}
    for name in model.LAYERS:
        data, count = stored[name.upper()], model.initial_weights(0)[name].size
        scales, weights[f"{name}_bias"] = np.frombuffer(data[count:], "<f4").reshape(2, -1)
        weights[name] = np.frombuffer(data, "i1", count).reshape(len(scales), -1).T * scales
    weights["input"] /= model.FEATURE_SCALE[:, None]
    weights["filters"] = weights["filters"] / model.TAP_SCALE
    return {name: jnp.asarray(values) for name, values in weights.items()}


@pytest.fixture(scope="module")
def descents(tmp_path_factory):
    """The same steps on drawn signals, standing still and learning, with the gains spoilt."""
    pool = mixtures.draw_pool(np.random.default_rng(0), tmp_path_factory.mktemp("no"), 30, [(3, 4)])
    spoilt = unpacked(vars(shipped))
    spoilt |= {name: 0.3 * spoilt[name] for name in ("gains", "gains_bias")}

    def descent(rate):
        streams = [fit.Streams(np.random.default_rng(0), pool, 12)]
        return list(fit.descend(spoilt, streams, 200, rate, loss.Priorities()))

    return descent(0), descent(0.01)


def artifact_by_model(weights, uv, eog):
    """At 250 Hz, for all blocks but the last two."""
    down, up = resamplers(10)
    knots = np.vstack(down @ uv.reshape(-1, 10, uv.shape[1]))
    rows, facts = montage.describe([montage.place(name) for name in NAMES], eog)
    wiring = model.Montage(jnp.ones((1, len(NAMES))), jnp.array([rows]), jnp.array([facts]))
    padded = jnp.array(np.pad(knots, ((model.PAST, 0), (0, 0)), "edge"))[None]
    late = model.run(weights, model.initial_state(padded[:, 0]), padded, wiring)[1].artifact[0]
    late = np.array(late)
    late[: 2 * layout.FIRST_GROUPS * layout.GROUP] = 0
    return np.vstack([up @ late[start : start + 4] for start in range(2, len(late) - 3, 2)])


def test_a_few_steps_learn(descents):
    still, learning = (sum(terms.sum() for _, terms in each[-50:]) for each in descents)
    assert learning < 0.75 * still


def test_the_core_computes_what_the_trained_model_does(descents, monkeypatch):
    weights, written = descents[1][-1][0], {}
    exec(export.as_source(weights), written)
    for name in export.packed(weights):
        monkeypatch.setattr(shipped, name, written[name])
    uv = filtered(synthesize(80 * layout.GROUP * 0.04).uv).astype(float)
    taken = uv - unblink.clean(uv, 250, NAMES, eog=["VEOG", "HEOG"], highpass=0, notch=0)
    expected = artifact_by_model(weights, uv, [6, 7])[:, :6]
    assert expected[:, 0].std() > 0.5 * uv[:, 0].std()
    assert snr_db(expected, taken[: len(expected), :6]) > 60


def test_a_seed_gives_the_same_episodes(tmp_path):
    first, again, other = (
        mixtures.draw_pool(np.random.default_rng(seed), tmp_path, 3, [(5, 8)]) for seed in (1, 1, 2)
    )
    assert np.array_equal(first.rest, again.rest) and not np.array_equal(first.rest, other.rest)


def test_only_open_recordings_of_people_who_are_not_held_out_are_read(shared, monkeypatch):
    root, read = shared / "recordings", []
    monkeypatch.setattr(recordings, "_read", lambda path, *_: read.append(path))
    recordings.read_open(root)
    table = (root / "corpus/README.md").read_text(encoding="utf-8").splitlines()
    allowed = [line.split("`")[1] for line in table if "| **open**" in line]
    for path in read:
        names = path.parent.name, f"{path.parent.name}/{path.stem}"
        assert set(names) & set(allowed) or path.stem == "eeglab-32"  # which has a BSD licence
        assert path not in recordings.held_out(path.parent)
    assert len(read) > 30 and len(recordings.held_out(root / "corpus/muse")) >= 10
