"""Models, derivations, values and verdicts as fragments of HTML, for a notebook."""

from __future__ import annotations

from collections.abc import Iterator

from ..numeric.balls.value import Value
from ..numeric.evaluate.precise import Evaluation
from ..proofs.studies.study import Study
from ..proofs.verdict import Check, Verification
from ..symbolic.base.errors import LimitError
from ..symbolic.claim.model import Claim
from ..symbolic.derivation import Derivation
from ..symbolic.model import Model
from .content.document import Bullets, Numeral, Paragraph, Part, Strong, Text, paragraphs, prose
from .formats import ASSETS
from .formats.html import HtmlWriter
from .sections.checks import evidence_table
from .sections.claims import claim_parts
from .sections.derivation import derivation_parts
from .sections.models import Outcome, capped, input_parts, results_table


class _FragmentWriter(HtmlWriter):
    def caption(self, what: str, caption: Text) -> str:
        return self.text(caption)


def as_html(shown: object) -> str:
    style = (ASSETS / "notebook.css").read_text(encoding="utf-8")
    body = _FragmentWriter().markup(list(_parts(shown)))
    # These classes keep the notebook from reading a user's dollar signs as maths.
    return f'<div class="airproof tex2jax_ignore mathjax_ignore"><style>{style}</style>{body}</div>'


def _parts(shown: object) -> Iterator[Part]:
    match shown:
        case Value():
            yield Paragraph(Numeral(str(shown)))
        case Evaluation():
            yield results_table(Outcome.of(shown))
        case Check():
            yield evidence_table([shown], caption="")
        case Verification():
            yield capped(evidence_table(shown, caption=shown.summary()))
        case Derivation():
            yield Paragraph(Strong(f"Derivation of {shown.model.title}"))
            yield from _steps(shown)
        case Model():
            yield from _introduction(shown)
            yield from input_parts(shown)
        case Claim():
            yield from _introduction(shown)
            yield from claim_parts(shown)
        case Study():
            yield from _introduction(shown)
            yield Bullets([prose(text) for text in shown.findings])


def _introduction(subject: Model | Claim | Study) -> list[Part]:
    title = Paragraph([Strong(subject.title), f" ({subject.kind})"])
    return [title, *paragraphs(subject.source), *paragraphs(subject.description)]


def _steps(derivation: Derivation) -> Iterator[Part]:
    derived = []
    for name in derivation.outputs:
        try:
            derivation.steps(name)
        except LimitError as error:
            yield Paragraph(f"{name} is left out: {error}")
        else:
            derived.append(name)
    yield from derivation_parts(derivation, derived)
