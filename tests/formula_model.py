"""A model whose one output is any formula, for analyses that know no model kind."""

from dataclasses import dataclass

from airproof.symbolic.derivation import Derivation, Output, Step
from airproof.symbolic.errors import Place
from airproof.symbolic.model import Model, read_common
from airproof.symbolic.parameters import Entry
from airproof.symbolic.toml_file import Field


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FormulaModel(Model):
    kind = "formula"
    formula: Entry

    def derive(self):
        return FormulaDerivation(self)

    def requirements(self):
        return iter(())

    def definition(self):
        yield "y", [self.formula]


class FormulaDerivation(Derivation):
    @property
    def outputs(self):
        return {"y": Output("y", "The formula")}

    def _derive(self, output):
        self.record(Step("y", self.model.formula.expression, "As given.", "y"))


def formula_model(text, **parameters):
    table = {name: str(value) for name, value in (parameters or {"x": 1}).items()}
    file = Field({"parameters": table, "y": text}, Place("formula.toml"))
    common = read_common(file)
    return FormulaModel(**common, formula=file.get("y", "").entry(common["parameters"].scope))
