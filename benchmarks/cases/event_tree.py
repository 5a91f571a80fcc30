"""An event tree from its CSV file to its values, and the same at ten times the size."""

import math
import random
import tempfile
from pathlib import Path

import airproof
from harness import Result, best_times

MODEL = """
format = 1
kind = "event-tree"
start = ["search", {steps}]
transitions = "{steps}.csv"
events = {{ transponder = 1e-3, uplink = 1e-4 }}
gates = {{ down = "transponder or uplink" }}
"""


def written(folder, steps):
    """A tree of four transitions a step, nearly all with probabilities of their own; its risk."""
    rng, rows = random.Random(steps), ["from,from_time,to,to_time,probability,condition"]
    searching, alerted = 1.0, 0.0
    for t in range(steps, 0, -1):
        detect, respond = rng.randrange(1, 10**6), rng.randrange(1, 10**7)
        rows += [
            f"search,{t},alert,{t - 1},{detect}e-9,not down",
            f"search,{t},search,{t - 1},{10**9 - detect}e-9,not down",
            f"alert,{t},resolved,{t - 1},{respond}e-9,",
            f"alert,{t},alert,{t - 1},{10**9 - respond}e-9,",
        ]
        alerted = alerted * (1 - respond / 1e9) + searching * detect / 1e9
        searching *= 1 - detect / 1e9
    rows += [f"search,{steps},nmac,0,1,down", "search,0,nmac,0,1", "alert,0,nmac,0,1"]
    (folder / f"{steps}.csv").write_text("\n".join(rows))
    (folder / f"{steps}.toml").write_text(MODEL.format(steps=steps))
    working = (1 - 1e-3) * (1 - 1e-4)
    return folder / f"{steps}.toml", 1 - working + working * (searching + alerted)


def solved(path, expected):
    found = float(airproof.evaluate(airproof.load(path))["nmac"])
    assert math.isclose(found, expected, rel_tol=1e-9)


def run():
    with tempfile.TemporaryDirectory() as folder:
        small, large = (written(Path(folder), steps) for steps in (2_500, 25_000))
        solved(*small)
        ours, tenth = best_times(lambda: solved(*large), lambda: solved(*small), repeats=2)
    work = "Event tree of 100,000 transitions, file to value"
    yield Result(work, "Ten times our own time on 10,000", ours, 10 * tenth)
