"""Performs one case of the table on a back end. It runs in MicroPython too.

Floats travel as hexadecimal float32, because JSON has no NaN.
"""

# ruff: noqa: RUF005
import struct

MAKERS = ("rows", "columns", "transposed", "reshaped", "diagonal")


def _store(k, described):
    data = bytes.fromhex(described["hex"])
    if "shape" not in described:
        return bytearray(data) if described["writable"] else data
    if not described["writable"]:
        return k.from_bytes(b"skip" + data, 4, *described["shape"])
    made = k.zeros(*described["shape"])
    k.unpack(made, data, 0, 4 * described["shape"][1], k.FLOAT32)
    return made


def _contents(k, store, described):
    if "shape" not in described:
        return bytes(store).hex()
    values = [value for row in k.tolist(store) for value in row]
    return struct.pack("<" + "f" * len(values), *values).hex()


def _argument(k, described, stores, seen):
    if not isinstance(described, dict):
        return described
    if "sections" in described:
        return k.cascade(described["sections"], described["height"])
    if "layer" in described:
        return k.layer(stores[described["store"]], *described["layer"])
    key = repr((described["store"], described["views"]))  # the very same view, if it is repeated
    if key not in seen:
        seen[key] = stores[described["store"]]
        for view in described["views"]:
            seen[key] = getattr(k, view[0])(seen[key], *view[1:])
    return seen[key]


def perform(k, case, call=lambda function, arguments: function(*arguments)):
    stores, seen = [_store(k, described) for described in case["stores"]], {}
    try:
        arguments = tuple([_argument(k, each, stores, seen) for each in case["arguments"]])
        function = getattr(k, case["kernel"])
        if case["planned"]:
            function, arguments = k.run, (k.plan([(k.run, k.plan([(function,) + arguments]))]),)
        result = call(function, arguments)
    except (ValueError, TypeError, IndexError) as error:
        return {"error": "ValueError" if isinstance(error, ValueError) else type(error).__name__}
    if case["kernel"] in MAKERS:
        result = k.tolist(result)
    contents = [_contents(k, store, case["stores"][n]) for n, store in enumerate(stores)]
    return {"result": result, "stores": contents}


def answer(case, _clock):
    import gc

    from unblink_core import kernels

    allocated = []

    def counted(function, arguments):
        planned = kernels.plan([(function,) + arguments])
        before = gc.mem_alloc()
        kernels.run(planned)
        after = gc.mem_alloc()
        allocated.append(after - before)

    if case.get("count"):
        return dict(perform(kernels, case, counted), allocated=allocated)
    return dict(perform(kernels, case), back_end=kernels.BACK_END)
