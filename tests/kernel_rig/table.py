"""The table of cases: for each kernel, how to draw its arguments, and its answer in float64."""

import zlib

import numpy as np
from scipy import signal, special

from unblink_core.kernels import FLOAT32, INT8, INT16, INT24, UINT8

TABLE = {}


class Case:
    """Its operands are NumPy views of its stores. An entry writes the right answer into them."""

    def __init__(self, kernel, seed):
        self.kernel = kernel
        self.random = np.random.default_rng(seed)
        self.stores, self._described, self._operands = [], [], []
        self.tolerance = 1e-6  # absolute, and also relative
        self.ignored = None
        self.result = TABLE[kernel](self)
        self.request["planned"] = self.result is None and self.pick(True, False)

    def size(self, most=9):
        return int(self.random.integers(1, most + 1))

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def matrix(self, height, width, values=None, writable=True):
        """Whole, transposed or inside a larger matrix, whose other elements must not change."""
        flipped = self.pick(False, False, True)
        top, left, bottom, right = self.random.integers(0, 3, 4) * self.pick(0, 1)
        rows, columns = (width, height) if flipped else (height, width)
        store = self.random.normal(0, 1, (top + rows + bottom, left + columns + right))
        view = store[top : top + rows, left : left + columns]
        views = [["rows", top, top + rows], ["columns", left, left + columns]]
        view, views = (view.T, [*views, ["transposed"]]) if flipped else (view, views)
        if values is not None:
            view[:] = values
        store[:] = store.astype(np.float32)
        return self.register(store, writable, view, views)

    def input(self, height, width, values=None):
        return self.matrix(height, width, values, writable=self.pick(True, False))

    def broadcast(self, height, width):
        return self.input(self.pick(height, height, 1), self.pick(width, width, 1))

    def buffer(self, size, writable=True):
        store = self.random.integers(0, 256, size, np.uint8)
        return self.register(store, writable, store, [])

    def view(self, of, view, *steps):
        described = self._find(of)
        self._operands.append((view, described | {"views": [*described["views"], *steps]}))
        return view

    def call(self, *arguments):
        """Fix the request, before the answer is written into the stores."""
        stores = [
            described | {"hex": (x if x.ndim == 1 else x.astype("<f4")).tobytes().hex()}
            for x, described in zip(self.stores, self._described, strict=True)
        ]
        listed = [self._find(x) if isinstance(x, np.ndarray) else x for x in arguments]
        self.request = _plain({"kernel": self.kernel, "stores": stores, "arguments": listed})

    def check(self, reply):
        assert "error" not in reply
        if self.result is not None:
            np.testing.assert_allclose(reply["result"], self.result, rtol=1e-6)
        for expected, text in zip(self.stores, reply["stores"], strict=True):
            if expected.ndim == 1:
                assert text == expected.tobytes().hex()
            elif self.ignored is None or not np.shares_memory(expected, self.ignored):
                actual = np.frombuffer(bytes.fromhex(text), "<f4").reshape(expected.shape)
                np.testing.assert_allclose(actual, expected, self.tolerance, self.tolerance)

    def register(self, store, writable, view, views):
        self._operands.append((view, {"store": len(self.stores), "views": views}))
        self.stores.append(store)
        shape = {"shape": store.shape} if store.ndim == 2 else {}
        self._described.append({"writable": writable} | shape)
        return view

    def _find(self, operand):
        return next(described for view, described in self._operands if view is operand)


def _plain(value):
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def entry(*names):
    return lambda function: TABLE.update(dict.fromkeys(names, function))


_BINARY = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.divide,
    "minimum": np.minimum,
    "maximum": np.maximum,
    "greater": np.greater,
    "multiply_add": np.multiply,
}
# Each with the powers of ten that it is tried on, and whether those are also negated.
_UNARY = {
    "absolute": (np.abs, -30, 30, True),
    "sqrt": (np.sqrt, -30, 30, False),
    "log": (np.log, -37, 38, False),
    "exp": (np.exp, -3, 1.94, True),
    "tanh": (np.tanh, -3, 2.5, True),
    "asinh": (np.arcsinh, -3, 12, True),
    "sigmoid": (special.expit, -3, 2.5, True),
}


@entry(*_BINARY)
def binary(c):
    shape = c.size(), c.size()
    out = c.matrix(*shape)
    a, b = (c.pick(out, None, None) for _ in range(2))
    a, b = (c.broadcast(*shape) if x is None else x for x in (a, b))
    c.call(out, a, b)
    out[:] = _BINARY[c.kernel](a, b) + (out if c.kernel == "multiply_add" else 0)


@entry(*_UNARY)
def unary(c):
    function, low, high, signed = _UNARY[c.kernel]
    shape = c.size(), c.size()
    values = 10 ** c.random.uniform(low, high, shape) * c.random.choice([1, 1 - 2 * signed], shape)
    a = c.matrix(*shape, values)
    out = c.pick(a, c.matrix(*shape))
    c.call(out, a)
    out[:] = function(a)


@entry("copy")
def copy(c):
    height, width, down, right = c.size(), c.size(), c.size(3) - 1, c.size(3) - 1
    if c.pick(True, False):
        out, a = c.matrix(height, width), c.broadcast(height, width)
    else:
        whole = c.matrix(height + down, width + right)
        corners = c.pick(((0, 0), (down, right)), ((0, right), (down, 0)))[:: c.pick(1, -1)]
        out, a = (
            c.view(
                whole,
                whole[top : top + height, left : left + width],
                ["rows", top, top + height],
                ["columns", left, left + width],
            )
            for top, left in corners
        )
    c.call(out, a)
    out[:] = a.copy()


@entry("total", "total_product", "largest", "smallest")
def reduction(c):
    a, axis = c.input(c.size(), c.size()), c.pick(0, 1, None)
    others = [c.pick(a, c.broadcast(*a.shape))] if c.kernel == "total_product" else []
    function = {"largest": np.max, "smallest": np.min}.get(c.kernel, np.sum)
    expected = function(a * others[0] if others else a, axis, keepdims=True)
    out, c.tolerance = c.matrix(*expected.shape), 1e-5
    c.call(out, a, *others)
    out[:] = expected


@entry("exceeds")
def exceeds(c):
    a = c.input(c.size(3), c.size(3))
    a[0, 0] = c.pick(a[0, 0], np.nan)
    b = c.pick(a, c.broadcast(*a.shape), c.input(1, 1, 1.0))
    c.call(a, b)
    return (a > b).any()


@entry("finite")
def finite(c):
    a = c.input(c.size(), c.size(), c.pick(None, 3e38))
    a[c.size(len(a)) - 1, c.size(a.shape[1]) - 1] = c.pick(0, 0, np.nan, np.inf, -np.inf)
    c.call(a)
    return np.isfinite(a).all()


@entry("argmax")
def argmax(c):
    shape = c.size(), c.size()
    a = c.input(*shape, c.random.integers(-9, 3, shape))
    c.call(a)
    return a.argmax()


@entry("get", "put")
def single(c):
    a = c.matrix(c.size(), c.size())
    row, column = c.size(len(a)) - 1, c.size(a.shape[1]) - 1
    if c.kernel == "get":
        c.call(a, row, column)
        return a[row, column]
    value = c.pick(3, -0.375)
    c.call(a, row, column, value)
    a[row, column] = value
    return None


@entry("reshaped", "diagonal")
def contiguous_views(c):
    size, start = c.size(4), c.size(3) - 1
    count, (height, width) = size * size, c.pick((1, 40), (40, 1))
    store = c.random.normal(0, 1, (height, width)).astype(np.float32).astype(float)
    piece = store.ravel()[start : start + count].reshape(size, size)
    steps = [["rows" if width == 1 else "columns", start, start + count], ["reshaped", size, size]]
    square = c.register(store, True, piece, steps)
    if c.kernel == "diagonal":
        c.call(square)
        return np.diag(square)[:, None]
    c.call(square, 1, count)
    return square.reshape(1, count)


@entry("product", "add_product", "subtract_product")
def product(c):
    height, inner, width = c.size(), c.size(13), c.size()
    out, a, b = c.matrix(height, width), c.input(height, inner), c.input(inner, width)
    c.call(out, a, b)
    c.tolerance = 1e-5
    out[:] = {"product": a @ b, "add_product": out + a @ b}.get(c.kernel, out - a @ b)


@entry("solve", "whiten")
def solve(c):
    size, scale = c.pick(c.size(), c.size(32)), c.pick(1, 1e-9, 1e9)
    root = c.random.normal(0, 1, (size, 2 * size + 3))
    a = c.ignored = c.matrix(size, size, root @ root.T * scale)
    shape = size, c.size(4)
    b = c.matrix(*shape, c.random.normal(0, scale if c.kernel == "solve" else scale**0.5, shape))
    out, c.tolerance = c.pick(b, c.matrix(*b.shape)), 1e-5
    c.call(out, a, b)
    out[:] = np.linalg.solve(a if c.kernel == "solve" else np.linalg.cholesky(a), b)


@entry("take")
def take(c):
    a, chosen = c.input(c.size(), c.size()), c.buffer(c.size(), writable=False)
    chosen %= a.shape[1]
    out = c.matrix(len(a), len(chosen))
    c.call(out, a, chosen)
    out[:] = a[:, chosen]


@entry("dense")
def dense(c):
    batch, inputs, outputs = c.size(3), c.size(33), c.size(13)
    out, x = c.matrix(batch, outputs), c.input(batch, inputs)
    weights, bias, c.tolerance = c.input(outputs, inputs), c.input(1, outputs), 1e-5
    c.call(out, x, weights, bias)
    out[:] = x @ weights.T + bias


@entry("apply_layer")
def apply_layer(c):
    batch, inputs, outputs = c.size(3), c.pick(c.size(), c.size(256)), c.size(13)
    out, x = c.matrix(batch, outputs), c.input(batch, inputs, c.pick(None, None, 0, -1))
    data = c.buffer(outputs * (inputs + 8), writable=False)
    scales, bias = floats = c.random.normal(0, [[0.002], [1]], (2, outputs)).astype("<f4")
    data[outputs * inputs :] = floats.ravel().view(np.uint8)
    c.call(out, x, {"store": len(c.stores) - 1, "views": [], "layer": [outputs, inputs]})
    weights = data[: outputs * inputs].view(np.int8).reshape(outputs, inputs) * scales[:, None]
    out[:] = x @ weights.T + bias
    c.tolerance = 1e-5 + np.abs(x).max() * np.abs(weights).sum(axis=1).max() / 65000


@entry("gru")
def gru(c):
    batch, units = c.size(3), c.size()
    h, x, y = c.matrix(batch, units), c.input(batch, 3 * units), c.input(batch, 3 * units)
    c.call(h, x, y)
    (xr, xz, xn), (yr, yz, yn) = np.hsplit(x, 3), np.hsplit(y, 3)
    r, z = special.expit(xr + yr), special.expit(xz + yz)
    h[:] = (1 - z) * np.tanh(xn + r * yn) + z * h


@entry("recur")
def recur(c):
    depth, width = c.size(4), c.size()
    line = c.matrix(depth + c.size(), width)
    feedback = c.input(depth, width, c.random.normal(0, 0.3, (depth, width)))
    limit, c.tolerance = c.input(1, width, c.random.uniform(0, 4, width)), 1e-5
    c.call(line, feedback, limit)
    for n in range(depth, len(line)):
        line[n] = np.clip(line[n] + (feedback * line[n - depth : n]).sum(0), -limit[0], limit[0])


@entry("biquads")
def biquads(c):
    samples = c.matrix(c.pick(c.size(), c.size(100)), c.size(3))
    sections = [[c.random.uniform(0.01, 2), c.random.uniform(0.1, 2), c.pick(0, 1)]] * c.size(3)
    states, c.tolerance = c.matrix(2 * len(sections), samples.shape[1], 0), 2e-5
    c.call(samples, {"sections": sections, "height": len(samples)}, states)
    for n, (g, damping, low) in enumerate(sections):  # the bilinear transform of each output
        poles = [1 + g * damping + g * g, 2 * g * g - 2, 1 - g * damping + g * g]
        high, band, lows = (
            signal.lfilter(b, poles, samples, 0)
            for b in ([1, -2, 1], [g, 0, -g], [g * g, 2 * g * g, g * g])
        )
        states[n], states[len(sections) + n] = band[-1] + g * high[-1], lows[-1] + g * band[-1]
        samples[:] = high + low * lows


_KINDS = {  # bytes, order, signed
    UINT8: (1, "little", False),
    INT8: (1, "little", True),
    INT16: (2, "little", True),
    INT24: (3, "big", True),
    FLOAT32: (4, "little", True),
}


def _table(c, height, width, writable):
    """A buffer that may end with the table's last byte, its offset and stride, and its rows."""
    offset, stride = c.size(5) - 1, width + c.pick(0, c.size(4))
    data = c.buffer(offset + (height - 1) * stride + width + c.pick(0, 3), writable)
    return (data, offset, stride), [data[offset + n * stride :][:width] for n in range(height)]


@entry("unpack")
def unpack(c):
    kind, out = c.pick(*_KINDS), c.matrix(c.size(), c.size())
    size, order, signed = _KINDS[kind]
    where, rows = _table(c, len(out), out.shape[1] * size, c.pick(True, False))
    c.call(out, *where, kind)
    c.tolerance = 0
    for n, row in enumerate(rows):
        numbers = [int.from_bytes(x.tobytes(), order, signed=signed) for x in row.reshape(-1, size)]
        with np.errstate(invalid="ignore"):
            out[n] = row.view("<f4") if kind == FLOAT32 else numbers


@entry("pack")
def pack(c):
    kind, shape = c.pick(*_KINDS), (c.size(), c.size())
    size, order, signed = _KINDS[kind]
    half = 256**size // 2
    values = np.round(c.random.normal(0, c.pick(3, half), shape) * 4) / 4
    if kind != FLOAT32:
        values[0, 0] = c.pick(np.nan, np.inf, -np.inf, half - 1, -half, 1e30)
    a = c.input(*shape, values)
    where, rows = _table(c, len(a), a.shape[1] * size, True)
    c.call(*where, a, kind)
    limits = (-half, half - 1) if signed else (0, 255)
    for row, x in zip(rows, a, strict=True):
        whole = np.floor(np.clip(np.nan_to_num(x), *limits) + 0.5)
        packed = b"".join(int(n).to_bytes(size, order, signed=signed) for n in whole)
        row[:] = np.frombuffer(x.astype("<f4").tobytes() if kind == FLOAT32 else packed, np.uint8)


@entry("copy_bytes")
def copy_bytes(c):
    height, width = c.size(), c.size() - 1
    (to, rows), (source, given) = _table(c, height, width, True), _table(c, height, width, False)
    c.call(*to, *source, height, width)
    for row, new in zip(rows, given, strict=True):
        row[:] = new


@entry("copy_run")
def copy_run(c):
    count, to, start = c.size() - 1, c.size() - 1, c.size() - 1
    out, data = c.buffer(to + count + c.pick(0, 3)), c.buffer(start + count + c.pick(0, 3))
    c.call(out, to, data, start, count)
    out[to : to + count] = data[start : start + count]


@entry("append_crc")
def append_crc(c):
    start = c.size() - 1
    stop = start + c.size(300) - 1
    data = c.buffer(stop + c.pick(4, 7))
    c.call(data, start, stop)
    data[stop : stop + 4] = list(zlib.crc32(data[start:stop].tobytes()).to_bytes(4, "little"))
