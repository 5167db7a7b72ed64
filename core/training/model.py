"""`auto` in JAX, for a batch of streams, a group of blocks at a time.

The core computes the same a block at a time, and tests/core/test_training.py holds the two
together. Gradients reach the network and its filters, but not what is learnt from the wearer.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from unblink_core.methods.auto import layout as at

Weights = dict[str, jax.Array]

PAST = at.HISTORY - 2  # the knots before a block that it looks at
_SPAN = PAST + 2 * at.GROUP
# The optimiser takes steps of one size, so it has inputs and taps near 1. `as_stored` undoes that.
FEATURE_SCALE = np.ones(at.FEATURES, np.float32)
FEATURE_SCALE[at.FIELD_AT : at.FACTS_AT] = 2
FEATURE_SCALE[[at.TRUST_AT, at.HEIGHT_AT, at.ROUGHNESS_AT]] = 2, 0.5, 4
TAP_SCALE = 0.25
LAYERS = ("input", "gru_input", "gru_state", "odds", "gains")


class Montage(NamedTuple):
    """For each stream: 1 for each channel that it has, and what `describe` gives."""

    heard: jax.Array
    rows: jax.Array
    facts: jax.Array


class State(NamedTuple):
    hidden: jax.Array
    baseline: jax.Array
    evidence: jax.Array
    log_power: jax.Array
    scale: jax.Array
    roughness: jax.Array
    correlation: jax.Array
    precision: jax.Array
    directions: jax.Array
    blinks: jax.Array


class Output(NamedTuple):
    artifact: jax.Array  # (streams, knots, channels), LAG knots late
    odds: jax.Array  # (streams, blocks, 3): of eye activity, and of a blink at each of its lags


def initial_weights(seed: int) -> Weights:
    """Random layers, whose gains start out as a low-pass made of bands that add up to 1."""
    rng, units = np.random.default_rng(seed), at.UNITS

    def layer(name: str, inputs: int, bias: np.ndarray, gain: float) -> dict[str, np.ndarray]:
        return {name: rng.normal(0, gain / inputs**0.5, (inputs, len(bias))), f"{name}_bias": bias}

    lags = np.arange(at.HISTORY - 1)[::-1] - at.LAG
    smooth = [np.exp(-0.5 * (lags / width) ** 2) for width in np.geomspace(0.4, 16, at.FILTERS)]
    smooth = [each / each.sum() for each in smooth] + [0 * lags]
    memories = np.concatenate([np.zeros(units), np.linspace(-2, 3, units), np.zeros(units)])
    weights = {"filters": -np.diff(smooth, axis=0) / TAP_SCALE}
    weights |= layer("input", at.FEATURES, np.zeros(units), 1)
    weights |= layer("gru_input", units, memories, 1)
    weights |= layer("gru_state", units, np.zeros(3 * units), 0.7)
    weights |= layer("odds", units, np.array([-1.0, -3.0, -3.0]), 0.1)
    weights |= layer("gains", units, np.tile([0.2] + [0.6] * (at.FILTERS - 1), 4), 0.1)
    return {name: jnp.asarray(values, jnp.float32) for name, values in weights.items()}


def byte_scales(layer: jax.Array) -> jax.Array:
    return jnp.abs(layer).max(axis=0) / 127


def as_stored(weights: Weights) -> Weights:
    """What the core has: each output's weights rounded to bytes. Gradients pass the rounding."""
    stored = weights | {"filters": weights["filters"] * TAP_SCALE}
    stored["input"] = weights["input"] * FEATURE_SCALE[:, None]
    for name in LAYERS:
        exact, scales = stored[name], byte_scales(stored[name])
        stored[name] = exact + jax.lax.stop_gradient(jnp.round(exact / scales) * scales - exact)
    return stored


def initial_state(first_knot: jax.Array) -> State:
    streams, channels = first_knot.shape
    row, square = jnp.zeros_like(first_knot), jnp.zeros((streams, channels, channels))
    hidden, one = jnp.zeros((streams, at.UNITS)), jnp.zeros((streams, 1))
    return State(hidden, first_knot, one, row, row, one, square, square, row, row)


def _sum(x: jax.Array) -> jax.Array:
    return x.sum(axis=-1, keepdims=True)


def _length(x: jax.Array) -> jax.Array:
    return jnp.sqrt(_sum(x * x) + at.TINY)


def _in_each_block(kernel: list[float], span: jax.Array) -> jax.Array:
    rows = np.zeros((at.GROUP, _SPAN), np.float32)
    for block in range(at.GROUP):
        stop = at.HISTORY + 2 * block
        rows[block, stop - len(kernel) : stop] = kernel
    return jnp.einsum("bt,stc->sbc", rows, span)


def _beam(precision: jax.Array, fields: jax.Array, floor: float) -> tuple[jax.Array, jax.Array]:
    filters = jnp.einsum("skc,scd->skd", fields, precision)
    scale = jax.lax.rsqrt(_sum(filters * fields) + floor)
    return fields * scale, filters * scale


def _looks(unit: jax.Array, rows: jax.Array) -> jax.Array:
    cosines = jnp.einsum("sbc,src->sbr", unit, rows[:, :3])
    shares = jnp.einsum("sbc,src->sbr", unit**2, rows[:, 3:])
    return jnp.concatenate([cosines**2, shares, _sum(unit**4)], axis=2)


def _dense(weights: Weights, name: str, x: jax.Array) -> jax.Array:
    return x @ weights[name] + weights[f"{name}_bias"]


def _network(weights: Weights, hidden: jax.Array, features: jax.Array) -> jax.Array:
    """The GRU's state after each block."""

    def gru(hidden: jax.Array, driven: jax.Array) -> tuple[jax.Array, jax.Array]:
        own, gates = _dense(weights, "gru_state", hidden), 2 * at.UNITS
        reset, keep = jnp.split(jax.nn.sigmoid((driven + own)[:, :gates]), 2, axis=1)
        new = jnp.tanh(driven[:, gates:] + reset * own[:, gates:])
        return (new + keep * (hidden - new),) * 2

    inputs = jnp.tanh(_dense(weights, "input", features))
    driven = _dense(weights, "gru_input", inputs).swapaxes(0, 1)
    return jax.lax.scan(gru, hidden, driven, unroll=True)[1].swapaxes(0, 1)


def _learn_background(state: State, span: jax.Array, gate: jax.Array, heard: jax.Array) -> State:
    calm = jnp.repeat((1 - gate) ** 2 + 1e-3, 2, axis=1)
    amount, share = _sum(calm) / (2 * at.GROUP) + at.LEAST_CALM, (calm / _sum(calm))[:, :, None]
    evidence = jnp.minimum(state.evidence + amount, at.BACKGROUND_GROUPS)
    rate, knots = amount / evidence, span[:, -at.LAG - 2 * at.GROUP : -at.LAG]
    shift = (share * knots).sum(1) * jnp.maximum(rate, at.BASELINE_RATE * amount + at.LEAST_CALM)
    weighted = (knots - shift[:, None]) * jnp.sqrt(share)
    power = (weighted**2).sum(1) + at.TINY
    log_power = jnp.minimum(state.log_power, jnp.log(power) + at.MOST_EXCESS)
    log_power += rate * jnp.minimum(jnp.log(power) - log_power, at.MOST_SURPRISE + 60 * rate**2)
    scale = heard * jnp.exp(-0.5 * log_power)

    scaled = weighted * jax.lax.rsqrt(power)[:, None]
    change = jnp.einsum("stc,std->scd", scaled, scaled) - state.correlation
    correlation = state.correlation + jnp.minimum(rate, at.MOST_CORRELATION_RATE)[:, None] * change
    eye = jnp.eye(heard.shape[1])
    inverse = jnp.linalg.inv(correlation * (1 - eye) + (1 + at.LOADING) * eye)
    rough = 1 - _sum((scaled[:, 1:] * scaled[:, :-1]).sum(1)) / _sum(heard)
    return state._replace(
        baseline=state.baseline + shift,
        evidence=evidence,
        log_power=log_power,
        scale=scale,
        roughness=state.roughness + rate * (rough - state.roughness),
        correlation=correlation,
        precision=inverse * scale[:, None] * scale[:, :, None],
    )


def _learn_pattern(state: State, span: jax.Array, blink: jax.Array) -> State:
    bumps = _in_each_block(at.BUMP, span)
    relative, known = bumps * state.scale[:, None], state.directions * state.scale
    alike = _sum(relative * (known / _length(known))[:, None]) / _length(relative)
    weight = at.STRANGER_WEIGHT + (1 - at.STRANGER_WEIGHT) * jnp.maximum(alike, 0) ** 2
    pull = jnp.maximum(blink - at.LEAST_BLINK, 0)[:, :, None] / at.PATTERN_BLOCKS * weight
    fade = jnp.exp(-pull.sum(1) - at.PATTERN_FADE) / jnp.maximum(_length(known), 1)
    return state._replace(
        directions=state.directions * fade + (pull * bumps / _length(relative)).sum(1),
        blinks=state.blinks * fade + (pull * bumps).sum(1),
    )


def _group(
    weights: Weights, state: State, knots: jax.Array, montage: Montage
) -> tuple[State, Output]:
    span, streams = knots - state.baseline[:, None], len(knots)
    directions = state.directions[:, None]
    now = _in_each_block(at.NOW, span)
    usual, usual_filter = _beam(state.precision, directions, at.TINY**2)
    missed = now - usual * _sum(now * usual_filter)
    other, other_filter = _beam(state.precision, missed, at.RESIDUAL_FLOOR)
    named_filter = _beam(state.precision, montage.rows[:, 1:2], at.TINY**2)[1]
    named_filter *= jnp.tanh(_sum(named_filter * now))
    filters = jnp.concatenate([usual_filter, other_filter, named_filter], axis=1)
    whole = jnp.einsum("skc,stc->skt", filters, span)
    sources = jnp.stack(
        [
            whole[:, [0, 1 + b, 1 + at.GROUP + b], 2 * b : 2 * b + at.HISTORY]
            for b in range(at.GROUP)
        ],
        1,
    )

    seen = sources[..., -at.SEEN :]
    sizes = jnp.sqrt(1 + jnp.mean(seen**2, axis=-1, keepdims=True))
    field, pattern = now / _length(now), directions / _length(directions)
    trust = _length(state.directions * state.scale)
    height = jnp.arcsinh(_sum(state.blinks * usual_filter[:, 0]) / (trust + 0.1))
    context = jnp.concatenate([montage.facts, jnp.tanh(trust), height, state.roughness], axis=1)
    parts = [
        seen / sizes,
        jnp.log(sizes),
        _looks(field, montage.rows),
        jnp.repeat(_looks(pattern, montage.rows), at.GROUP, axis=1),
        _sum(field * pattern),
        jnp.repeat(context[:, None], at.GROUP, axis=1),
    ]
    features = jnp.concatenate([part.reshape(streams, at.GROUP, -1) for part in parts], axis=2)
    hidden = _network(weights, state.hidden, features)
    odds = _dense(weights, "odds", hidden)
    present, blink, _ = jnp.moveaxis(jax.nn.sigmoid(odds), 2, 0)
    gate = jnp.clip((present - at.GATE_SHUT) / (at.GATE_OPEN - at.GATE_SHUT), 0, 1)

    taps = weights["filters"]
    by_knot = jnp.stack([jnp.pad(taps, ((0, 0), (0, 1))), jnp.pad(taps, ((0, 0), (1, 0)))])
    bands = jnp.einsum("sbkt,nft->sbknf", sources[:, :, :2], by_knot)
    amounts = _sum(bands * _dense(weights, "gains", hidden).reshape(bands.shape))
    artifact = amounts[:, :, 0] * usual[:, :, None] + amounts[:, :, 1] * other[:, :, None]
    artifact = (artifact * gate[..., None, None]).reshape(streams, 2 * at.GROUP, -1)

    learnt = _learn_pattern(_learn_background(state, span, gate, montage.heard), span, blink)
    return jax.lax.stop_gradient(learnt)._replace(hidden=hidden[:, -1]), Output(artifact, odds)


def run(weights: Weights, state: State, knots: jax.Array, montage: Montage) -> tuple[State, Output]:
    """`knots` is (streams, PAST and then whole groups, channels)."""
    weights = as_stored(weights)

    def next_group(state: State, start: jax.Array) -> tuple[State, Output]:
        return _group(weights, state, jax.lax.dynamic_slice_in_dim(knots, start, _SPAN, 1), montage)

    starts = jnp.arange(0, knots.shape[1] - PAST, 2 * at.GROUP)
    state, outputs = jax.lax.scan(next_group, state, starts)
    return state, Output(*(x.swapaxes(0, 1).reshape(len(knots), -1, x.shape[-1]) for x in outputs))
