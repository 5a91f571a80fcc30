"""The exact value of an encounter against Storm on its Markov chain, and how the time grows."""

import importlib.util
import math
import tempfile
from pathlib import Path

import airproof
from harness import Result, best_times

WINDOW = 3
# Each layer's rates of detection and response.
LAYERS = ((1, 3), (0.5, 2))


def equipment(pairs, like):
    """Two layers share two transponders and a redundant pair; each has `pairs` more of its own.

    The components' rates, and each layer's cut sets. Unless `like`, no two rates are equal.
    """
    shared = [["t1"], ["t2"], ["radar", "beacon"]]
    cuts = [shared + [[f"a{j}_{i}", f"b{j}_{i}"] for i in range(pairs)] for j in range(len(LAYERS))]
    names = dict.fromkeys(name for layer in cuts for cut in layer for name in cut)
    rates = {name: 0.001 if like else round(0.001 * 1.07**n, 9) for n, name in enumerate(names)}
    return rates, cuts


def model_text(rates, cuts, steps=None, staggered=False):
    """With `steps`, the detection rates vary with time. Staggered windows follow each other."""
    lines = ["format = 1", 'kind = "encounter"', 'time_unit = "min"']
    lines += [f'step = "{WINDOW}/{steps}"'] if steps else []
    lines += ["[components]", *(f"{name} = {rate}" for name, rate in rates.items())]
    for number, ((detection, response), layer) in enumerate(zip(LAYERS, cuts, strict=True)):
        end = WINDOW * number * staggered
        fails = " or ".join(f"({' and '.join(cut)})" for cut in layer)
        lines += ["[[layers]]", f"start = {end + WINDOW}", f"end = {end}", f'fails = "{fails}"']
        lines += [f'detection = "{detection}{"*4/(1 + t)" if steps else ""}"']
        lines += [f"response = {response}"]
    return "\n".join(lines)


def prism_text(rates, cuts):
    """The same chain. All resolved states are one, which keeps Storm's model small."""
    lines = ["ctmc", "module encounter", "resolved : bool init false;"]
    flags = [*rates, *(f"alert{j}" for j in range(len(LAYERS)))]
    lines += [f"{flag} : bool init false;" for flag in flags]
    lines += [f"<> !resolved & !{c} -> {rate} : ({c}'=true);" for c, rate in rates.items()]
    cleared = " & ".join(f"({flag}'=false)" for flag in flags)
    for j, ((detection, response), layer) in enumerate(zip(LAYERS, cuts, strict=True)):
        fails = " | ".join(f"({' & '.join(cut)})" for cut in layer)
        lines.append(f"<> !resolved & !alert{j} & !({fails}) -> {detection} : (alert{j}'=true);")
        lines.append(f"<> alert{j} -> {response} : (resolved'=true) & {cleared};")
    return "\n".join([*lines, "endmodule"])


def ours(path):
    return float(airproof.evaluate(path)["collision"])


def storm(path):
    import stormpy

    program = stormpy.parse_prism_program(str(path))
    (formula,) = stormpy.parse_properties(f"P=? [F<={WINDOW} resolved]", program)
    chain = stormpy.build_model(program, [formula])
    return 1 - stormpy.model_checking(chain, formula).get_value(chain.initial_states[0])


def saved(folder, name, text):
    path = Path(folder, name)
    path.write_text(text, encoding="utf-8")
    return path


def against_storm(folder, pairs, like):
    rates, cuts = equipment(pairs, like)
    model = saved(folder, "model.toml", model_text(rates, cuts))
    chain = saved(folder, "chain.sm", prism_text(rates, cuts))
    found = []
    jobs = lambda: found.append(ours(model)), lambda: found.append(storm(chain))
    times = best_times(*jobs, repeats=3 if pairs < 3 else 1)
    assert math.isclose(*found[:2], rel_tol=1e-8), found
    work = f"Exact encounter, {len(rates)} components, {'equal' if like else 'distinct'} rates"
    return Result(work, "stormpy, building included", *times, 1 if pairs == 4 else None)


def growth(folder):
    def series(count):
        names = [f"c{n}" for n in range(count)]
        cuts = [[name] for name in names]
        return {c: f"{n + 1}e-9" for n, c in enumerate(names)}, [cuts[::2] + cuts[1:2], cuts[1:]]

    scaled = {
        "time steps": (lambda n: model_text(*equipment(1, True), steps=n), 180),
        "components in series": (lambda n: model_text(*series(n), staggered=True), 200),
        "like redundant pairs": (lambda n: model_text(*equipment(n, True), staggered=True), 10),
    }
    for what, (text, size) in scaled.items():
        paths = [saved(folder, f"{n}.toml", text(n)) for n in (10 * size, size)]
        times = best_times(*(lambda p=path: ours(p) for path in paths), repeats=2)
        yield Result(f"Exact encounter, {10 * size:,} {what}", f"ours, with {size}", *times)


def run():
    with tempfile.TemporaryDirectory() as folder:
        yield from growth(folder)
        if importlib.util.find_spec("stormpy"):
            for pairs, like in ((1, False), (2, False), (3, True), (3, False), (4, False)):
                yield against_storm(folder, pairs, like)
