"""The value of each step at the model's parameters, worked out when first asked for."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence

from flint import arb

from ..arithmetic.balls import UNDEFINED, Real, is_exact
from ..base.errors import LimitError
from ..base.ordering import in_dependency_order
from ..base.precision import working_precision
from ..inputs.parameters import Parameters
from ..language.expression import Expression
from ..program.balls import run_balls
from ..program.builder import ProgramBuilder
from ..program.preparation import has_ranges
from ..program.program import Program
from ..steps import Block, Step
from ..sympy_bridge import Formula

_BITS_OF_INTEGRALS = 128
BITS = 256
# In steps. A longer program is not run just to show its value, and only a short one in rationals.
_MAX_RUN, _MAX_EXACT = 300_000, 500


def bits_for(program: Program, usual: int) -> int:
    """An integral costs far more for each bit than a formula does."""
    return _BITS_OF_INTEGRALS if has_ranges(program) and program.reduced() else usual


# The values of steps, by their definitions and the identities of the values that they use.
Shared = dict[Hashable, list[Real]]


class StepValues:
    def __init__(
        self,
        parameters: Parameters,
        steps: Iterable[Step | Block] = (),
        recorded: Mapping[str, Step | Block] | None = None,
        *,
        bits: int = BITS,
        longest: float = _MAX_RUN,
        shared: Shared | None = None,
    ) -> None:
        """`recorded` holds further steps, and may grow.

        Those with the same `bits` and `shared` run a step once, if what it uses is defined alike.
        """
        self._parameters, self._bits, self._longest = parameters, bits, longest
        # The same name for another model's output may mean something else in the next model.
        self._shared = {} if shared is None or parameters.uses else shared
        self._recorded = {} if recorded is None else recorded
        self._own, self._plain = dict[str, Step | Block](), dict[str, Step]()
        self._known: dict[str, Real] = {}
        for step in steps:
            self.add(step)

    def add(self, step: Step | Block) -> None:
        self._own.update(dict.fromkeys(step.names, step))

    def __contains__(self, name: str) -> bool:
        return name in self._own or name in self._recorded or name in self._parameters

    def __getitem__(self, name: str) -> Real:
        """A rational or a ball, which is not finite if the value is unknown."""

        def unknown(step: Step | Block) -> Iterable[Step | Block]:
            return dict.fromkeys(self._step(x) for x in step.uses if x not in self._known)

        if name not in self._known:
            self.run(in_dependency_order([self._step(name)], unknown))
        return self._known[name]

    def run(self, steps: Iterable[Step | Block]) -> None:
        """Work these out in turn, so that a name means the latest step before that has it."""
        for step in steps:
            self._known.update(zip(step.names, self.of_step(step), strict=True))

    def of(self, formula: Formula | Expression) -> Real:
        return self.of_step(Step("", formula, "", ""))[0]

    def blurred(self, step: Step, names: Collection[str], bits: int) -> Real:
        """Its value, if those of these names were known only to so many bits."""
        with working_precision(BITS):
            doubt = arb(1, arb(2) ** -bits)
            inputs = [self[name] * doubt if name in names else self[name] for name in step.uses]
            return arb(self._run(step, inputs)[0])

    def sign(self, formula: Formula) -> int | None:
        """None if it is not certain."""
        value = self.of(formula)
        if value > 0 or value < 0:
            return 1 if value > 0 else -1
        return 0 if is_exact(value) or value.is_zero() else None

    def _step(self, name: str) -> Step | Block:
        if not (step := self._own.get(name) or self._recorded.get(name)):
            if name not in self._plain:
                self._plain[name] = Step(name, self._parameters[name].entry.expression, "", "")
            return self._plain[name]
        return step

    def of_step(self, step: Step | Block) -> list[Real]:
        inputs = [self._known[x] if x in self._known else self[x] for x in step.uses]
        defined = (step.program, step.arguments) if isinstance(step, Block) else step.definition
        key = defined, *map(id, inputs)
        if (found := self._shared.get(key)) is None:
            found = self._shared[key] = self._run(step, inputs)
        return found

    def _run(self, step: Step | Block, inputs: Sequence[Real]) -> list[Real]:
        if isinstance(step, Block) and step.size > self._longest:
            return [UNDEFINED] * len(step.names)
        builder = ProgramBuilder(step.uses)
        nodes = dict(zip(step.uses, builder.inputs, strict=True))
        try:
            if isinstance(step, Block) and _is_long_and_plain(step.program):
                # Run as it is, which spares a copy of it.
                arguments = builder.finish(step.argument_nodes(builder, nodes))
                return run_balls(step.program, self._balls(arguments, inputs), self._bits)
            step.lower(builder, nodes)
            program = builder.finish([nodes[name] for name in step.names])
            return self._balls(program, inputs)
        except LimitError:
            return [UNDEFINED] * len(step.names)

    def _balls(self, program: Program, inputs: Sequence[Real]) -> list[Real]:
        exact = len(program) <= _MAX_EXACT and not program.reductions
        return run_balls(program, inputs, bits_for(program, self._bits), 4 * BITS * exact)


def _is_long_and_plain(program: Program) -> bool:
    return len(program) > _MAX_EXACT and bool(program.inputs) and not program.reductions
