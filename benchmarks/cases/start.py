"""How soon the command line answers."""

import resource
import subprocess
import sys

from harness import Result


def cpu_time(*words):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *words], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def run():
    pairs = [
        (cpu_time("-m", "airproof", "--help"), cpu_time("-c", "import sympy")) for _ in range(7)
    ]
    yield Result("airproof --help", "import sympy", *map(min, zip(*pairs, strict=True)), 2)
