"""Read a claim: from its own file, from a study, or from Python."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

from ..base.errors import InputError, Place, suggestion
from ..base.warning import warn, warn_of
from ..derivation import Derivation
from ..inputs.toml_file import Field, innermost, merged
from ..language.expression import Expression
from ..language.grammar import Scope
from ..loading import read_model
from ..model import HEADER_KEYS, Model, Titled, check_name
from ..output_scope import output_scope
from ..program.builder import ProgramBuilder
from ..program.expression_text import expression_text, program_expressions
from .certificate_file import read_certificate
from .other_values import with_other_values
from .outputs import closed
from .statement import Statement
from .syntax import ClaimParser

CLAIM_KEYS = (
    *("claim", "assume", "variables", "definitions", "indices", "exists", "eventually"),
    *("model", "set", "certificate"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Claim(Titled):
    """`text`, `assumed` and `defined` are as written; `statement` is what they mean."""

    kind = "claim"

    text: str
    assumed: tuple[str, ...]
    defined: Mapping[str, str]
    statement: Statement
    # The equations that its model adds to the assumptions, which may leave a variable no freedom.
    required: tuple[str, ...] = ()
    derivation: Derivation | None = None
    # The values that it sets in its model, as written.
    settings: tuple[str, ...] = ()
    # A certificate from an earlier run, whose evidence is tried before any is sought.
    earlier: Field | None = None
    # With at(...) and the model's names still in it.
    written: Statement | None = None

    def __str__(self) -> str:
        text, statement = " ".join(self.text.split()), self.statement
        if statement.eventually:
            text = f"for all large {statement.eventually}, {text}"
        if self.assumed:
            joined = " and ".join(self.assumed)
            text = f"{joined} and {text}" if statement.exists else f"if {joined}, then {text}"
        return f"somewhere, {text}" if statement.exists else text


def read_claim_file(file: Field) -> Claim:
    file.allow((*HEADER_KEYS, *CLAIM_KEYS))
    model = read_model(file.get("model", "").path()) if "model" in file else None
    if model and "set" not in file:
        warn_of(model)
    return read_claim([file], model.derive() if model else None)


def claim_from(
    claim: Any,
    variables: Mapping[Any, str],
    assume: Iterable[Any],
    model: Model | None,
    exists: bool,
    eventually: Any,
) -> Claim:
    """From Python's values, where a relation may be SymPy's and a name may be a symbol."""
    names = [str(name) for name in variables]
    if not all(isinstance(domain, str) for domain in variables.values()):
        raise InputError('Give each domain as text, such as "[0, 1]" or "integer [1, inf)".')
    known = [*names, *(model.parameters if model else ())]
    several = isinstance(assume, Iterable) and not isinstance(assume, str)
    raw = {
        "claim": _relation_text(claim, known),
        "variables": dict(zip(names, variables.values(), strict=True)),
        "assume": [_relation_text(part, known) for part in (assume if several else [assume])],
        "exists": exists,
    }
    raw |= {} if eventually is None else {"eventually": str(eventually)}
    return read_claim(
        [Field(raw | {"title": raw["claim"]}, Place(""))], model.derive() if model else None
    )


def _relation_text(relation: Any, names: list[str]) -> Any:
    if isinstance(relation, str):
        return relation
    if not getattr(relation, "is_Relational", False):
        raise InputError(
            f"{str(relation)[:80]} is not a relation. Give text, or one SymPy equation or "
            "inequality that SymPy has not already evaluated."
        )
    from ..sympy_bridge.from_sympy import lower_formula

    builder = ProgramBuilder(names)
    nodes = dict(zip(names, builder.inputs, strict=True))
    program = builder.finish([lower_formula(builder, _decimal(s), nodes) for s in relation.args])
    return f" {relation.rel_op} ".join(map(expression_text, program_expressions(program)))


def _decimal(side: Any) -> Any:
    """A float stands for the decimal that it prints as, as it does in text and in a domain."""
    from sympy import Float, Rational

    texts = {
        x: repr(float(x)) if x._prec == 53 and x == float(x) else str(x) for x in side.atoms(Float)
    }
    for number, text in texts.items():
        if number._prec == 53 and float(f"{float(text):.15g}") != float(text):
            warn(
                f"The float {text} looks rounded, as when SymPy works out x/3.0. The verdict is "
                "on that very decimal. Write whole numbers, sympy.Rational, or the claim as text."
            )
    return side.xreplace({x: Rational(text) for x, text in texts.items()})


def read_claim(layers: Sequence[Field], derivation: Derivation | None) -> Claim:
    """From a table and the rows within it, whose variables, definitions and assumptions add up."""

    def setting(key: str, default: object) -> Field:
        return innermost(layers, key) or layers[-1].get(key, default)

    texts: dict[str, str] = {}
    if values := merged(layers, "set"):
        if not derivation:
            raise setting("set", {}).place.error("there is no model to set. Use [definitions].")
        model = derivation.model
        texts = {name: field.entry(model.parameters.scope).text for name, field in values.items()}
        derivation = model.with_values(texts).derive()
        warn_of(derivation.model)
    domains, defined = merged(layers, "variables"), merged(layers, "definitions")
    _check_names(domains, defined, derivation)
    scope = Scope([*domains, *defined], None)
    scope = output_scope(derivation, scope.names) if derivation else scope

    def parser(field: Field) -> ClaimParser:
        text = field.text() if isinstance(field.raw, str) else field.entry(scope).text
        return ClaimParser(text, scope, field.place, setting("indices", 0).integer(0, 10))

    assumed = [item for layer in layers for item in _listed(layer.get("assume", []))]
    claimed = innermost(layers, "claim") or layers[-1].need("claim", '"x^2 >= 0"')
    statement = Statement(
        {name: parser(field).domain() for name, field in domains.items()},
        {name: _whole(parser(field)) for name, field in defined.items()},
        tuple(relation for item in assumed for relation in parser(item).relations()),
        tuple(parser(claimed).relations()),
        setting("exists", False).flag(),
    )
    if innermost(layers, "eventually"):
        statement = _eventual(statement, setting("eventually", ""))
    own, written = len(statement.assumptions), statement
    statement = closed(statement, derivation, layers[-1].place)
    if derivation:
        _check_used(layers[-1].get("variables", {}), statement, derivation)
    statement = with_other_values(statement, layers[-1].place)
    added = statement.assumptions[: len(statement.assumptions) - own]
    return Claim(
        setting("title", PurePath(claimed.place.file).stem).text(),
        layers[-1].get("description", "").text(),
        setting("source", "").text(),
        claimed.text(),
        tuple(item.text() for item in assumed),
        {name: parser(f).text for name, f in defined.items() if name in statement.definitions},
        statement,
        tuple(str(relation) for relation in added if relation.operator == "=="),
        derivation,
        tuple(f"{name} = {text}" for name, text in texts.items()),
        _earlier(layers[-1]),
        written,
    )


def _earlier(table: Field) -> Field | None:
    if "certificate" not in table:
        return None
    field = table.get("certificate", "")
    return replace(field, raw=read_certificate(field.path()))


def _listed(field: Field) -> list[Field]:
    return [field] if isinstance(field.raw, str) else field.items()


def _whole(parser: ClaimParser) -> Expression:
    expression = parser.sum()
    parser.finish()
    return expression


def _check_names(
    domains: Mapping[str, Field], defined: Mapping[str, Field], derivation: Derivation | None
) -> None:
    for name, field in (*domains.items(), *defined.items()):
        if not (derivation and name in domains and name in list(derivation.model.parameters)):
            check_name(name, field.place)
        if name in ("and", "inf", "integer", "pi") or (name in domains and name in defined):
            raise field.place.error(f"the name {name} is taken. Rename it.")
        frees_a_parameter = derivation and name in domains and name in derivation.model.parameters
        if derivation and name in output_scope(derivation).names and not frees_a_parameter:
            raise field.place.error(
                f"the model has the name {name} already. Rename it, or give a parameter its value "
                "under [set]."
            )


def _check_used(declared: Field, statement: Statement, derivation: Derivation) -> None:
    """A misspelt parameter would leave the real one at its value, and the claim far weaker."""
    table = derivation.model.parameters
    used = statement.needed_by(r.margin for r in (*statement.assumptions, *statement.goals))
    for name, field in declared.members().items():
        if name not in used and name not in table:
            raise field.place.error(
                f"{name} is not used, and is no parameter of the model. {suggestion(name, table)}"
            )


def _eventual(statement: Statement, field: Field) -> Statement:
    name = field.choice(statement.variables)
    if statement.variables[name].upper is not None or statement.exists:
        raise field.place.error(
            f"{name} cannot grow here. Let its domain end in inf, and leave out exists."
        )
    return replace(statement, eventually=name)
