"""Two workers against one. These alone are timed by the wall clock."""

import os
import time

import numpy as np

import airproof
from cases.variance import NAMES, OUTPUT, random_columns
from harness import Result, best_times


def run():
    function = airproof.evaluator("shortle-zhang/five-miles", OUTPUT, NAMES)
    columns = random_columns(10**7)

    def evaluate(workers):
        os.environ["OMP_NUM_THREADS"] = str(workers)
        try:
            return function(*columns)
        finally:
            os.environ["OMP_NUM_THREADS"] = "1"

    def simulate(workers):
        options = {"method": "crude", "trials": 10**8, "outputs": "collision", "workers": workers}
        return airproof.simulate("noh/example", **options)["collision"].as_json()

    for work, job in (("Variance, 1e7 points", evaluate), ("1e8 crude trials", simulate)):
        np.testing.assert_equal(job(2), job(1))
        times = best_times(lambda j=job: j(2), lambda j=job: j(1), repeats=2, clock=time.monotonic)
        yield Result(f"{work}, on two cores", "Ours on one, by the wall clock", *times)
