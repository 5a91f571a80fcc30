"""A study file, and the run of all its checks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from ...symbolic.base.progress import progress
from ...symbolic.base.warning import warn_of
from ...symbolic.inputs.toml_file import Field
from ...symbolic.loading import read_model
from ...symbolic.model import HEADER_KEYS, Model, Titled, check_name
from ..verdict import Check, Status
from ..verification import model_checks
from .assumptions import Assumption, Structure, check_plausible, open_inputs, read_structure
from .chart import Chart, read_chart
from .claims import ClaimGroup, StudyClaim, read_claim_group
from .comparison import Comparison, read_comparison
from .findings import Finding, read_finding
from .quantity import Quantity, Shelf
from .simulations import Simulated, read_simulations

# A full model is verified and reported with its derivation, a brief one without it. An auxiliary
# one only serves the study's claims and comparisons.
_ROLES = ("full", "brief", "auxiliary")
_KEYS = "findings models assumptions quantities claims comparisons simulations figures"


@dataclass(frozen=True, eq=False, repr=False)
class Study(Titled):
    kind = "study"

    stated: tuple[Finding, ...]
    structures: tuple[Structure, ...]
    shelf: Shelf
    roles: Mapping[str, str]
    outputs: Mapping[str, list[str] | None]
    claim_groups: tuple[ClaimGroup, ...]
    comparisons: tuple[Comparison, ...]
    simulations: tuple[Simulated, ...]
    charts: tuple[Chart, ...]

    @property
    def findings(self) -> tuple[str, ...]:
        return tuple(finding.text for finding in self.stated)

    def is_confirmed(self, structure: Structure) -> bool:
        tables = (table for table in self.comparisons if table.id in structure.confirmed_by)
        verdicts = {row.verdict[0] for table in tables for row in table.rows if row.is_judged}
        return verdicts == {Status.AGREES}

    def assumptions(self, quantity: Quantity | None) -> list[Assumption]:
        """All that it rests on, and that the source neither prints nor confirms."""
        if not quantity:
            return []
        bearing = self.structures_behind(quantity)
        return [
            *(x.assumption for x in bearing if not self.is_confirmed(x)),
            *open_inputs(quantity),
        ]

    def structures_behind(self, quantity: Quantity) -> list[Structure]:
        return [x for x in self.structures if any(map(x.bears_on, quantity.parts()))]

    @property
    def verified_models(self) -> list[str]:
        return [name for name, role in self.roles.items() if role != "auxiliary"]

    @property
    def claims(self) -> list[StudyClaim]:
        return [claim for group in self.claim_groups for claim in group.claims]

    def checks(self) -> Iterator[Check]:
        for claim in self.claims:
            progress(f"{self.title}: {claim.id}", 1)
            yield claim.check()
        for comparison in self.comparisons:
            progress(f"{self.title}: {comparison.id}", 1)
            for row in (row for row in comparison.rows if row.is_judged):
                yield comparison.check(row, self.assumptions(row.quantity))
        for simulated in self.simulations:
            progress(f"{self.title}: {simulated.id}", 1)
            yield from simulated.checks(self.assumptions(simulated.quantity))
        for name in self.verified_models:
            progress(f"{self.title}: {name}", 1)
            derivation, is_full = self.shelf.derivation(name), self.roles[name] == "full"
            for check in model_checks(derivation, self.outputs[name], is_full):
                yield replace(check, id=f"{name}/{check.id}")


def read_study(file: Field) -> Study:
    file.allow((*HEADER_KEYS, *_KEYS.split()))
    models, roles, outputs = {}, {}, {}
    for name, field in file.get("models", {}).members().items():
        check_name(name.replace("-", "_"), field.place)
        if not field.is_table:
            field = replace(field, raw={"file": field.raw})
        field.allow(("file", "set", "role", "title", "outputs"))
        models[name], roles[name] = _read_model(field), field.get("role", "full").choice(_ROLES)
        outputs[name] = [item.text() for item in field.get("outputs", []).items()] or None
    named = file.get("quantities", {}).members()
    for name, field in named.items():
        check_name(name, field.place)
        if any(name in model.parameters for model in models.values()):
            raise field.place.error("a model has a parameter of this name. Rename one.")
    shelf = Shelf(models, named)
    for name in named:
        shelf.quantity(name)
    comparisons = [read_comparison(item, shelf) for item in file.get("comparisons", []).items()]
    groups = [read_claim_group(item, shelf) for item in file.get("claims", []).items()]
    ids = Counter(table.row_id(row) for table in comparisons for row in table.rows)
    ids.update(claim.id for group in groups for claim in group.claims)
    simulations = tuple(read_simulations(file.get("simulations", []).items(), shelf))
    ids.update(check_id for simulated in simulations for check_id in simulated.ids)
    if repeated := [check_id for check_id, count in ids.items() if count > 1]:
        raise file.place.error(f"two checks have the id {repeated[0]!r}. Give each its own.")
    tables = [table.id for table in comparisons]
    return Study(
        file.need("title", '"My study"').text(),
        file.get("description", "").text(),
        file.get("source", "").text(),
        tuple(read_finding(x, comparisons, list(ids)) for x in file.get("findings", []).items()),
        tuple(read_structure(x, shelf, tables) for x in file.get("assumptions", []).items()),
        shelf,
        roles,
        outputs,
        tuple(groups),
        tuple(comparisons),
        simulations,
        tuple(read_chart(item, shelf) for item in file.get("figures", []).items()),
    )


def _read_model(field: Field) -> Model:
    model = read_model(field.need("file", '"model.toml"').path())
    settings = field.get("set", {}).members()
    values = {name: value.entry(model.parameters.scope).text for name, value in settings.items()}
    model = replace(model.with_values(values), title=field.get("title", model.title).text())
    check_plausible(model)
    warn_of(model)
    return model
