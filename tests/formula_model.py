"""A model whose one output is any formula, for analyses that know no model kind."""

from dataclasses import dataclass

from airproof.symbolic.base.errors import Place
from airproof.symbolic.derivation import Derivation, Output
from airproof.symbolic.functions import ARITY, FUNCTIONS
from airproof.symbolic.inputs.parameters import Entry
from airproof.symbolic.inputs.toml_file import Field
from airproof.symbolic.language.expression import Name
from airproof.symbolic.model import Model, read_common
from airproof.symbolic.program.builder import ProgramBuilder
from airproof.symbolic.program.program import Program
from airproof.symbolic.steps import Block, Step
from support import DATA

COMPUTED = [
    f.code for f in FUNCTIONS.values() if f.ball and "_by_" not in f.name and f.name != "pack"
]
# An output of each kind, and a parameter that it is smooth and monotonic in, with a range.
KINDS = {
    "region": ("distributed.variance", "p0", "0.01", "0.5"),
    "fault-tree": ("unlocatable", "transponder", "1e-6", "1e-2"),
    "event-tree": ("nmac", "d", "0.5", "0.999"),
    "encounter": ("collision", "mu2", "0.5", "8"),
    "overlap": ("overlap_probability", "S", "20", "100"),
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FormulaModel(Model):
    kind = "formula"
    formula: Entry | Program

    def derive(self):
        return FormulaDerivation(self)

    def requirements(self):
        return iter(())

    def definition(self):
        yield "y", [self.formula]


class FormulaDerivation(Derivation):
    @property
    def kind_outputs(self):
        return {"y": Output("y", "The formula")}

    def _derive(self, output):
        formula = self.model.formula
        if isinstance(formula, Program):
            self.record(Block(("y",), formula, tuple(map(Name, formula.inputs)), "", ("y",)))
        else:
            self.record(Step("y", formula.expression, "As given.", "y"))


def formula_model(text, **parameters):
    table = {name: str(value) for name, value in (parameters or {"x": 1}).items()}
    file = Field({"parameters": table, "y": text}, Place("formula.toml"))
    common = read_common(file)
    if isinstance(text, Program):
        return FormulaModel(**common, formula=text)
    return FormulaModel(**common, formula=file.get("y", "").entry(common["parameters"].scope))


def single(op):
    """The program of one operation."""
    builder = ProgramBuilder("abcd"[: ARITY[op]])
    return builder.finish([builder.apply(op, *builder.inputs)])


def example(kind):
    return DATA / f"{kind}.toml"
