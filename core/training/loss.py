"""What training asks of the model. Powers are in units of the background's."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax

from unblink_core.methods.auto.layout import EVENT_LAG, LAG, PEAK_LAG

from .mixtures import Episode
from .model import PAST, Output


class Priorities(NamedTuple):
    """The weight of each term, beside 1 for the error while the eyes are active."""

    share_left: float = 3.0  # the same error over the artifact's power, so small blinks count
    brain_lost: float = 2.2  # the share of the EEG's power under the artifact that goes with it,
    brain_spared: float = 0.15  # beyond this share
    harm: float = 1.2  # whatever is taken while the eyes are still
    gate: float = 0.5
    false_alarm: float = 0.9  # of the gate, beside 1 for a miss
    peaks: float = 1.0
    events: float = 3.0


def _mean_of(x: jax.Array, count: int) -> jax.Array:
    return x.reshape(len(x), -1, count).mean(axis=2)


def _peak_loss(odds: jax.Array, labels: jax.Array, late: int) -> jax.Array:
    """A blink is to be named in the two blocks nearest `late`, and may be in those beside."""

    def lagged(column: int, *lags: int) -> jax.Array:
        parts = [labels[:, PAST + 1 - lag :: 2, column][:, : odds.shape[1]] for lag in lags]
        return jnp.stack(parts).max(axis=0)

    due = lagged(2, *range(late - 2, late + 2))
    near = lagged(2, *range(late - 4, late + 4))
    weight = lagged(3, late) * jnp.maximum(due, 1 - near)
    return jnp.mean(optax.sigmoid_binary_cross_entropy(odds, due) * weight)


def terms(output: Output, piece: Episode, priorities: Priorities) -> jax.Array:
    """The weighted terms. The second half of the streams has the first half's EEG, inverted.

    Half the difference between the two estimates of one artifact is then EEG that was taken too.
    """
    rest, eyes, all_labels = map(jnp.asarray, (piece.rest, piece.eyes, piece.labels))
    rest, eyes, labels = (x[:, PAST - LAG : -LAG] for x in (rest, eyes, all_labels))

    def power(x: jax.Array) -> jax.Array:
        return _mean_of(jnp.einsum("stc,sc->st", x * x, piece.error_weights), 2)

    active, sure = 1.0 * (_mean_of(labels[..., 0], 2) > 0), _mean_of(labels[..., 1], 2)
    error, artifact = power(output.artifact - eyes), power(eyes)
    taken = power(output.artifact - jnp.roll(output.artifact, len(eyes) // 2, axis=0)) / 4
    brain = power(rest - rest.mean(axis=1, keepdims=True))

    def rooted(x: jax.Array, floor: float) -> jax.Array:
        """Roots keep one huge error from outweighing many ordinary ones."""
        return jnp.mean((jnp.sqrt(_mean_of(x, 4) + floor) - floor**0.5) * _mean_of(sure, 4))

    def share(part: jax.Array, whole: jax.Array, floor: float, spared: float = 0) -> jax.Array:
        counted = active * sure
        ratio = (counted * part).sum(axis=1) / ((counted * whole).sum(axis=1) + floor)
        return jnp.mean(jax.nn.relu(ratio - spared) * counted.mean(axis=1))

    stake = jnp.where(active, (1 + artifact) ** 0.25, priorities.false_alarm * (1 + brain) ** 0.25)
    wrong = optax.sigmoid_binary_cross_entropy(output.odds[..., 0], active)
    return jnp.stack(
        [
            rooted(active * error, 0.5),
            priorities.share_left * share(error, artifact, 8),
            priorities.brain_lost * share(taken, brain, 4, priorities.brain_spared),
            priorities.harm * rooted((1 - active) * error, 0.02),
            priorities.gate * jnp.mean(wrong * stake * sure),
            priorities.peaks * _peak_loss(output.odds[..., 1], all_labels, PEAK_LAG),
            priorities.events * _peak_loss(output.odds[..., 2], all_labels, EVENT_LAG),
        ]
    )
