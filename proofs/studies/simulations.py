"""A study's simulations: samplers beside the exact value, and published figures beside them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ...symbolic.base.errors import InputError
from ...symbolic.inputs.toml_file import Field, innermost
from ..simulation.against_formula import RISK, SEED, formula_value, judged, verdict
from ..simulation.estimate import Estimate
from ..simulation.running import DEFAULT_REL_ERROR, MAX_TRIALS, Plan, quiet_estimate
from ..simulation.sampler import METHODS
from ..verdict import Check, Status
from .assumptions import Assumption
from .comparison import in_fairness, published_interval, row_id
from .expectation import EXPECTATION_KEYS, Expectation, read_expectation
from .quantity import Quantity, Shelf, read_quantity

_ROW_KEYS = (
    *EXPECTATION_KEYS,
    *("model", "output", "set", "method", "rel_error", "trials", "published", "rounding"),
)


@dataclass(frozen=True)
class Simulated:
    """A row of a [[simulations]] table. A published figure stands for all of `interval`."""

    id: str
    title: str
    quantity: Quantity
    plan: Plan
    published: str
    interval: tuple[Fraction, Fraction] | None
    expectation: Expectation

    @property
    def ids(self) -> list[str]:
        return [self.id, f"{self.id}-published"][: 2 if self.interval else 1]

    def checks(self, assumptions: Sequence[Assumption]) -> Iterator[Check]:
        derivation, output = self.quantity.derivation, self.quantity.entry.text
        exact = formula_value(derivation, output)
        found = quiet_estimate(derivation.model, output, self.plan)
        status = Status.UNDECIDED if math.isnan(exact) else verdict(found, exact)
        check = judged(self.id, self.title, status, found, exact, self.plan)
        check = replace(check, computed=found.texts()[0])
        if not self.interval:
            yield self.expectation.applied(check)
            return
        yield check
        status, evidence = _published_verdict(found, self.interval)
        title = f"{self.title}: the published figure"
        check = replace(check, id=self.ids[1], title=title, status=status, evidence=evidence)
        check = replace(check, published=self.published, simulation=None)
        yield self.expectation.applied(
            in_fairness(check, self.quantity, self.interval, assumptions)
        )


def _published_verdict(found: Estimate, interval: tuple[Fraction, Fraction]) -> tuple[Status, str]:
    nearest = min(max(found.value, float(interval[0])), float(interval[1]))
    status = verdict(found, nearest)
    ratio = nearest / (found.value or math.nan)
    relation = {
        Status.AGREES: "is within it",
        Status.DIFFERS: f"is outside it, at {ratio:.3g} times as much",
        Status.UNDECIDED: "cannot be judged by it",
    }
    return status, f"Simulation gives {found}. The published figure {relation[status]}."


def read_simulations(tables: Sequence[Field], shelf: Shelf) -> tuple[Simulated, ...]:
    """All rows of all tables, which share one allowance for a false verdict."""
    layers = []
    for table in tables:
        table.allow((*_ROW_KEYS, "id", "title", "rows"))
        for row in table.get("rows", [{}]).items():
            row.allow((*_ROW_KEYS, "label"))
            layers.append([table, row])
    return tuple(_read_row(row, shelf, RISK / len(layers)) for row in layers)


def _read_row(layers: Sequence[Field], shelf: Shelf, risk: float) -> Simulated:
    table, row = layers
    label, title = row.get("label", "").text(), table.need("title", '"Three samplers"').text()
    output = innermost(layers, "output") or row.need("output", '"collision"')
    named = replace(output, raw={"value": output.raw})
    quantity = read_quantity([*layers, named], shelf)
    quantity.derivation.output(output.text())
    published = innermost(layers, "published")
    return Simulated(
        row_id(table.need("id", '"samplers"').text(), label),
        f"{title}: {label}" if label else title,
        quantity,
        _read_plan(layers, risk),
        published.text() if published else "",
        published_interval(published, layers) if published else None,
        read_expectation(layers),
    )


def _read_plan(layers: Sequence[Field], risk: float) -> Plan:
    method, error, trials = (innermost(layers, key) for key in ("method", "rel_error", "trials"))
    name = method.choice(METHODS) if method else "importance"
    budget = trials.integer(1, MAX_TRIALS) if trials else None
    try:
        wanted = float(error.number()) if error else DEFAULT_REL_ERROR
        return Plan(name, wanted, budget, SEED, risk=risk)
    except (InputError, OverflowError):
        assert error
        raise error.place.error("give a number above 0 and below 1, such as 0.05.") from None
