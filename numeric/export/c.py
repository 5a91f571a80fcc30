"""A Derivation as one C99 file that needs only math.h."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from ...symbolic.derivation import Derivation
from .names import remark
from .plan import Argument, Plan, Routine
from .statements import Language, Statement

LANGUAGE = Language("C", "{0} > 0.0 ? {1} : {2}", "INFINITY", lambda function: function.c)
# What cannot name even a member of a struct, in C or C++.
_KEYWORDS = re.findall(
    r"\w+",
    """alignas alignof and asm auto bool break case catch char class const constexpr continue
    default delete do double else enum explicit extern false float for friend goto if inline int
    long namespace new not nullptr operator or private protected public register restrict return
    short signed sizeof static static_assert struct switch template this thread_local throw true
    try typedef typeof union unsigned using virtual void volatile while xor errno linux unix i386
    NAN INFINITY HUGE HUGE_VAL HUGE_VALF HUGE_VALL MAXFLOAT NULL math_errhandling MATH_ERRNO
    MATH_ERREXCEPT FP_NAN FP_INFINITE FP_ZERO FP_NORMAL FP_SUBNORMAL FP_ILOGB0 FP_ILOGBNAN M_E
    M_LOG2E M_LOG10E M_LN2 M_LN10 M_PI M_PI_2 M_PI_4 M_1_PI M_2_PI M_2_SQRTPI M_SQRT2 M_SQRT1_2""",
)
_MATH = re.findall(
    r"\w+",
    """acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh drem erf erfc exp exp10
    exp2 expm1 fabs fdim finite floor fma fmax fmin fmod frexp gamma hypot ilogb isinf isnan j0 j1
    jn ldexp lgamma llrint llround log log10 log1p log2 logb lrint lround modf nan nearbyint
    nextafter nexttoward pow remainder remquo rint round scalb scalbln scalbn significand sin sinh
    sqrt tan tanh tgamma trunc y0 y1 yn""",
)
_LIBRARY = re.findall(
    r"\w+",
    """abort abs calloc clock close div double_t exit float_t fork fpclassify free index isfinite
    isnormal link main malloc open printf puts raise rand read remove signal signbit signgam system
    time wait write p parameters default_parameters""",
)
_RESERVED = (
    *_KEYWORDS,
    *_LIBRARY,
    *LANGUAGE.own_names(),
    *(name + suffix for name in _MATH for suffix in ("", "f", "l")),
)
_USE = (
    "Start from default_parameters(). A member that is NAN there follows the others unless it is "
    "set. A function returns NAN or an infinity where its formula has no value, and NAN for other "
    "values of a parameter that it was derived for. Link with -lm, and do not use -ffast-math."
)


def source(derivation: Derivation, outputs: str | Iterable[str] | None = None) -> str:
    plan = Plan(derivation, LANGUAGE, _KEYWORDS, "p.{}")
    routines = plan.routines(outputs, _RESERVED)
    arguments = list(plan.arguments.values()) or [Argument("unused", "0.0", False, "")]
    parts = [_comment([*plan.remarks, _USE]), "#include <math.h>", "\n".join(_struct(arguments))]
    parts += LANGUAGE.helpers(plan.operations)
    parts += ["\n".join(_function(routine)) for routine in routines]
    return "\n\n".join(parts) + "\n"


def _comment(paragraphs: Sequence[str]) -> str:
    text = "\n *\n * ".join("\n * ".join(remark(paragraph)) for paragraph in paragraphs)
    return f"/* {text}\n */"


def _struct(arguments: Sequence[Argument]) -> Iterator[str]:
    yield "struct parameters {"
    for argument in arguments:
        comment = "".join(f"  /* {line} */" for line in remark(argument.remark, 200)[:1])
        yield f"    double {argument.identifier};{comment}"
    yield "};\n\nstruct parameters default_parameters(void)\n{\n    struct parameters p;"
    for argument in arguments:
        yield f"    p.{argument.identifier} = {'NAN' if argument.follows else argument.default};"
    yield "    return p;\n}"


def _function(routine: Routine) -> Iterator[str]:
    yield _comment(routine.remarks)
    yield f"double {routine.identifier}(struct parameters p)\n{{"
    expressions = [routine.result, *(statement.expression for statement in routine.body)]
    if not (routine.fixed or any("p." in expression for expression in expressions)):
        yield "    (void)p;"
    for argument in routine.fixed:
        member = f"p.{argument.identifier}"
        yield f"    if (!isnan({member}) && {member} != {argument.default})\n        return NAN;"
    for argument, steps, definition in routine.derived:
        yield f"    if (isnan(p.{argument.identifier})) {{"
        yield from _lines(steps, " " * 8)
        yield f"        p.{argument.identifier} = {definition};\n    }}"
    yield from _lines(routine.body, "    ")
    yield f"    return {routine.result};\n}}"


def _lines(body: Iterable[Statement], indent: str) -> Iterator[str]:
    for name, expression, comment, _ in body:
        yield from (f"{indent}/* {line} */" for line in remark(comment))
        yield f"{indent}const double {name} = {expression};"
