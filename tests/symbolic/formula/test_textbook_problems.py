"""Classical problems, against their known answers as mpmath works them out."""

import mpmath
import pytest
from mpmath import binomial, erfc, exp, log, mpf, pi, sqrt
from random_models import answer, asking, law

from support import assert_digits

NORMAL, UNIFORM = "normal sigma=1", "uniform lower=0 upper=1"
DIE = "categorical values=1,2,3,4,5,6 weights=1,1,1,1,1,1"
BRIDGE = " or ".join(
    " and ".join(f"T[{k}] > 1" for k in path) for path in ("14", "25", "135", "234")
)


def erlang_tail(k, x):
    return mpmath.gammainc(k, x, regularized=True)


PROBLEMS = {
    "Buffon's needle": (
        lambda: asking("probability(D < sin(A)/2)", D=UNIFORM, A="uniform lower=0 upper=pi/2"),
        lambda: 1 / pi,
    ),
    "two people meet": (
        lambda: asking("probability(abs(A - B) < 1/4)", A=UNIFORM, B=UNIFORM),
        lambda: mpf(7) / 16,
    ),
    "a broken stick makes a triangle": (
        lambda: asking(
            "probability(min(A, B) < 1/2 and max(A, B) > 1/2 and abs(A - B) < 1/2)",
            A=UNIFORM,
            B=UNIFORM,
        ),
        lambda: mpf(1) / 4,
    ),
    "a quadratic has real roots": (
        lambda: asking("probability(B^2 > 4*A*C)", A=UNIFORM, B=UNIFORM, C=UNIFORM),
        lambda: (5 + 3 * log(4)) / 36,
    ),
    "Irwin and Hall": (
        lambda: asking("probability(sum(U) > 11)", U=f"{UNIFORM}; i in 1..12"),
        lambda: 1 / mpmath.factorial(12),
    ),
    "Rayleigh's tail": (
        lambda: asking("probability(sqrt(X^2 + Y^2) > 11)", X=NORMAL, Y=NORMAL),
        lambda: exp(mpf(-121) / 2),
    ),
    "chi-square": (
        lambda: asking("probability(sum(Z^2) > 200)", Z=f"{NORMAL}; i in 1..9"),
        lambda: erlang_tail(4.5, 100),
    ),
    "a ratio of normals is Cauchy": (
        lambda: asking("density(X/Y, 2)", X=NORMAL, Y=NORMAL),
        lambda: 1 / (5 * pi),
    ),
    "Sheppard's orthant": (
        lambda: asking("probability(X > 0 and 0.6*X + 0.8*Y > 0)", X=NORMAL, Y=NORMAL),
        lambda: mpf(1) / 4 + mpmath.asin(mpf(3) / 5) / (2 * pi),
    ),
    "the largest of three normals": (
        lambda: asking("mean(max(Z))", Z=f"{NORMAL}; i in 1..3"),
        lambda: 3 / (2 * sqrt(pi)),
    ),
    "the last of n to fail": (
        lambda: asking("mean(max(T))", {"n": 50}, T="exponential rate=2; i in 1..n"),
        lambda: mpmath.harmonic(50) / 2,
    ),
    "the range of uniforms": (
        lambda: asking("probability(max(U) - min(U) < 0.1)", U=f"{UNIFORM}; i in 1..10"),
        lambda: 10 * mpf(10) ** -9 - 9 * mpf(10) ** -10,
    ),
    "a bridge network": (
        lambda: asking(f"probability({BRIDGE})", T="exponential rate=1; i in 1..5"),
        lambda: 2 * exp(-2) + 2 * exp(-3) - 5 * exp(-4) + 2 * exp(-5),
    ),
    "no two heads in a row": (
        lambda: asking(
            "probability(" + " or ".join(f"C[{k}] and C[{k + 1}]" for k in range(1, 40)) + ")",
            C="bernoulli p=1/2; i in 1..40",
        ),
        lambda: 1 - mpmath.fibonacci(42) / mpf(2) ** 40,
    ),
    "a positive test": (
        lambda: asking(
            "probability(ill given found)",
            ill="bernoulli p=0.001",
            found="bernoulli p=if(ill,0.99,0.05)",
        ),
        lambda: mpf(99) / (99 + 4995),
    ),
    "Laplace's rule of succession": (
        lambda: asking("mean(P given K == 7)", P=UNIFORM, K="binomial n=10 p=P"),
        lambda: mpf(8) / 12,
    ),
    "a rate after no failure": (
        lambda: asking(
            "probability(L > 0.01 given N == 0)",
            L="gamma shape=0.5 scale=1",
            N="poisson mean=999*L",
        ),
        lambda: erfc(sqrt(10)),
    ),
    "a normal posterior": (
        lambda: asking(
            "mean(M given X == 3)", M="normal mean=1 sigma=2", X="normal mean=M sigma=1"
        ),
        lambda: mpf(13) / 5,
    ),
    "Black and Scholes": (
        lambda: asking("mean(max(S - 1, 0))", S="lognormal mu=-0.02 sigma=0.2"),
        lambda: mpmath.erf(1 / sqrt(200)),
    ),
    "Skellam's tie": (
        lambda: asking("probability(A == B)", A="poisson mean=3", B="poisson mean=2"),
        lambda: exp(-5) * mpmath.besseli(0, 2 * sqrt(6)),
    ),
    "a compound Poisson's variance": (
        lambda: asking(
            "variance(sum(Y))", N="poisson mean=4", Y="gamma shape=2 scale=3; i in 1..N"
        ),
        lambda: mpf(4 * 54),
    ),
    "a compound Poisson's tail": (
        lambda: asking(
            "probability(sum(Y) > 60)", N="poisson mean=4", Y="exponential rate=1; i in 1..N"
        ),
        lambda: mpmath.fsum(
            exp(-4) * 4**k / mpmath.factorial(k) * erlang_tail(k, 60) for k in range(1, 150)
        ),
    ),
    "triangles in a random graph": (
        lambda: asking(
            "variance(sum(closed))",
            {"n": 1000},
            {"closed": {"value": "E[i,j]*E[j,k]*E[i,k]", "each": "i < j < k in 1..n"}},
            E="bernoulli p=1/4; i < j in 1..n",
        ),
        lambda: binomial(1000, 3) * (4**-3 - 4**-6) + 12 * binomial(1000, 4) * (4**-5 - 4**-6),
    ),
    "inversions of a permutation": (
        lambda: asking(
            "variance(sum(turned))",
            {"n": 52},
            {"turned": {"value": "U[i] > U[j]", "each": "i < j in 1..n"}},
            U=f"{UNIFORM}; i in 1..n",
        ),
        lambda: mpf(52 * 51 * 109) / 72,
    ),
    "Galileo's dice": (
        lambda: asking("probability(sum(D) == 10)", D=f"{DIE}; i in 1..3"),
        lambda: mpf(27) / 216,
    ),
    "the median of two dice": (
        lambda: asking("quantile(A + B, 1/2)", A=DIE, B=DIE),
        lambda: mpf(7),
    ),
    "Student's quantile": (
        lambda: asking("quantile(T, 0.975)", T="student degrees=2 scale=1"),
        lambda: mpf("0.95") / sqrt(2 * mpf("0.975") * mpf("0.025")),
    ),
    "a far quantile of two stages": (
        lambda: asking(
            "quantile(A + B, 1 - 1e-20)", A="exponential rate=1", B="exponential rate=2"
        ),
        lambda: -log(1 - sqrt(1 - mpf(10) ** -20)),
    ),
    "two contaminated errors": (
        lambda: asking(
            "probability(E[1] + E[2] > 40)",
            E={
                "distribution": "mixture",
                "components": [law(f"{NORMAL} weight=999"), law("normal sigma=3 weight=1")],
                "each": "i in 1..2",
            },
        ),
        lambda: (
            sum(w * erfc(40 / sqrt(2 * v)) for w, v in ((999**2, 2), (1998, 10), (1, 18)))
            / (2 * 10**6)
        ),
    ),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_problem(name):
    model, known = PROBLEMS[name]
    with mpmath.workdps(60):
        assert_digits(answer(model(), 25), mpmath.nstr(known(), 40), 25)
