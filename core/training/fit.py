"""Gradient descent over streams that run on from one step to the next, as they do on a board."""

from collections.abc import Iterator, Sequence

import jax
import jax.numpy as jnp
import numpy as np
import optax

from unblink_core.methods.auto.layout import GROUP

from . import loss, model
from .mixtures import KNOTS, Episode
from .model import PAST, Montage, State, Weights
from .signals import Random

_PIECE = 16 * GROUP  # knots that a gradient runs back through: 2.6 s
_PIECES = KNOTS // _PIECE
_KEEPS_MEMORY = 0.3  # of streams go on to a new wearer with the GRU's state, which must recover
_OPTIMISER = optax.chain(
    optax.zero_nans(), optax.clip_by_global_norm(1), optax.contrib.muon(1.0, weight_decay=0.01)
)


@jax.jit
def _step(
    weights: Weights,
    moments: optax.OptState,
    state: State,
    piece: Episode,
    starts: tuple[jax.Array, jax.Array],
    rate: float,
    priorities: loss.Priorities,
) -> tuple[Weights, optax.OptState, State, jax.Array]:
    inverted = piece._replace(rest=-piece.rest)
    both = jax.tree.map(lambda *halves: jnp.concatenate(halves), piece, inverted)
    knots, (fresh, remembers) = both.rest + both.eyes, (jnp.tile(x, 2) for x in starts)
    new = model.initial_state(knots[:, 0])._replace(hidden=state.hidden * remembers[:, None])
    state = jax.tree.map(lambda a, b: jnp.where(fresh, a.T, b.T).T, new, state)

    def total(weights: Weights) -> tuple[jax.Array, tuple[State, jax.Array]]:
        after, output = model.run(weights, state, knots, Montage(both.heard, both.rows, both.facts))
        terms = loss.terms(output, both, priorities)
        return terms.sum(), (after, terms)

    gradient, (after, terms) = jax.grad(total, has_aux=True)(weights)
    change, moments = _OPTIMISER.update(gradient, moments, weights)
    return jax.tree.map(lambda old, by: old + rate * by, weights, change), moments, after, terms


class Streams:
    """Several episodes of one width, each played piece by piece and then replaced."""

    def __init__(self, rng: Random, pool: Episode, count: int) -> None:
        self._rng, self._pool = rng, pool
        self._playing, self._piece = rng.integers(len(pool.rest), size=count), np.zeros(count, int)
        self._end = rng.integers(1, _PIECES + 1, count)  # so that they fall out of step
        self.state = model.initial_state(jnp.zeros((2 * count, pool.rest.shape[2])))

    def next_piece(self) -> tuple[Episode, tuple[np.ndarray, np.ndarray]]:
        """The piece; and which streams start afresh, and which of them keep their memory."""
        knots = np.maximum(self._piece[:, None] * _PIECE + np.arange(-PAST, _PIECE), 0)
        rows = knots + self._playing[:, None] * KNOTS
        over_time = (x.reshape(-1, x.shape[2]).take(rows, axis=0) for x in self._pool[:3])
        piece = Episode(*over_time, *(x[self._playing] for x in self._pool[3:]))
        starts = self._piece == 0, self._rng.random(len(rows)) < _KEEPS_MEMORY
        self._piece += 1
        ended = self._piece >= self._end
        self._piece[ended], self._end[ended] = 0, _PIECES
        self._playing[ended] = self._rng.integers(len(self._pool.rest), size=ended.sum())
        return piece, starts


def descend(
    weights: Weights,
    turns: Sequence[Streams],
    steps: int,
    rate: float,
    priorities: loss.Priorities,
) -> Iterator[tuple[Weights, np.ndarray]]:
    """Yield the weights and the loss's terms after each step. `rate` rises, holds, then falls."""
    moments = _OPTIMISER.init(weights)
    for step in range(steps):
        streams = turns[step % len(turns)]
        now = rate * min((step + 1) / 100, 1, 1.3 * (1 - step / steps) + 0.005)
        weights, moments, streams.state, terms = _step(
            weights, moments, streams.state, *streams.next_piece(), float(now), priorities
        )
        yield weights, np.asarray(terms)
