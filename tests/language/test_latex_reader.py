"""LaTeX in many authors' habits. Each meaning is written in the plain-text language, from the usual convention."""

# ruff: noqa: E501
import json
from pathlib import Path

import mpmath
import pytest
import sympy as sp
from formulas import POSITIVE, scope_of

from derive.errors import InputError
from derive.language.parse import parse, parse_condition, undeclared_names
from derive.language.scope import Abbreviation, Scope
from derive.language.text import to_text
from numeric.point import Point
from numeric.precision import evaluate

SCOPE = scope_of()
# Formulas as three papers typed them; the values were computed with mpmath, apart from this project.
PUBLISHED = json.loads(Path(__file__).with_name("published_formulas.json").read_text())


def table(text):
    return [tuple(part.strip() for part in line.split(" ## ")) for line in text.splitlines() if line]


def reads_as(latex, meaning, scope=SCOPE):
    assert to_text(parse(f"${latex}$", scope)) == to_text(parse(meaning, scope))


@pytest.mark.parametrize("case", PUBLISHED, ids=lambda case: case["id"])
def test_published_formula_gives_its_value(case):
    scope = Scope({name: sp.Symbol(name, real=True) for name in case["at"]})
    point = Point({scope.symbols[name]: sp.Rational(value) for name, value in case["at"].items()})
    value = evaluate(parse(f"${case['latex']}$", scope), point, 26).value
    with mpmath.workdps(40):
        assert abs(value / mpmath.mpf(case["value"]) - 1) < 1e-24


ARITHMETIC = r"""
\dfrac{a}{b} + \tfrac12 + \frac ab + \frac1{x} + \frac\alpha2 ## 2*a/b + 1/2 + 1/x + alpha/2
{a + b \over c} x ## (a + b)/c*x
a \over b + c ## a/(b + c)
{n \choose k} p^k (1-p)^{n-k} ## binomial(n, k)*p^k*(1 - p)^(n - k)
\left(\begin{array}{c} n \\ k \end{array}\right) ## binomial(n, k)
\begin{pmatrix} n \\ k \end{pmatrix} \dbinom{n}{2} ## binomial(n, k)*binomial(n, 2)
\bigl(a+b\bigr)\Big[a-b\Big]\biggl\{x+1\biggr\} ## (a + b)*(a - b)*(x + 1)
a \cdot b \times c \ast x * y \div t ## a*b*c*x*y/t
a/b \cdot c ## a*c/b
a/b/c ## a/(b*c)
a/{bc} ## a/(b*c)
ab/c ## a*b/c
a \cdot -b ## -a*b
-x^2 ## -(x^2)
x^2y ## x^2*y
x^\alpha\beta ## x^alpha*beta
x_1^2 + x^2_1 + {x_1}^2 + {x}_{1} ## 3*x_1^2 + x_1
x^{y^2} ## x^(y^2)
e^\frac{a}{b} ## exp(a/b)
\mathrm{e}^{-\lambda x} + {\rm e}^x + e ## exp(-lambda*x) + exp(x) + exp(1)
2n! ## 2*factorial(n)
n!\,(n-k)!^2 ## factorial(n)*factorial(n - k)^2
n2^n ## n*2^n
1\times10^{-3} + 2.5\cdot 10^2 + .5 + 1\,000 ## 0.001 + 250 + 0.5 + 1000
2\frac{a}{b} ## 2*a/b
\sqrt{x} \sqrt2 \sqrt[3]{y} \sqrt[n]{a} ## sqrt(x)*sqrt(2)*y^(1/3)*a^(1/n)
\sqrt[3]{-8} ## -2
|z| + 2|z - 1| + \lvert z - 2 \rvert + \left| z - 3 \right| ## abs(z) + 2*abs(z - 1) + abs(z - 2) + abs(z - 3)
|z||z - 1| ## abs(z)*abs(z - 1)
||z| - 1| ## abs(abs(z) - 1)
\big| z \big| e^{-|z|} \log |z - 1| ## abs(z)*exp(-abs(z))*log(abs(z - 1))
\lfloor x \rfloor + \left\lceil y \right\rceil ## floor(x) - floor(-y)
\gamma(x+1) ## gamma*(x + 1)
\beta(x)^{\gamma} ## beta*x^gamma
T(x + 1) ## T*(x + 1)
a{-}b ## a - b
{a + b} + c ## a + b + c
\frac{(a+b)}{(a-b)} ## (a + b)/(a - b)
\displaystyle \frac{a}{b}\,, ## a/b
a + b. \tag{3} \label{eq:a_b} \nonumber ## a + b
a b \quad (2.3) ## a*b
a b, \qquad (4) ## a*b
a \eqno(5) ## a
a\,b\;c\!x\ y~t ## a*b*c*x*y*t
\boxed{a + b} ## a + b
\begin{aligned} & a + b \\ &\quad - c \\[2pt] & \times x \end{aligned} ## a + b - c*x
\begin{split} a \left[ b + \right. \\ \left. + c \right] \end{split} ## a*(b + c)
\theta_0 + \theta0 + \hat\beta + \widehat{\beta} + R_{n} + \varphi ## 2*theta0 + 2*beta_hat + R_n + phi
\mathit{shape} + \text{shape} + shape + \boldsymbol{\theta} ## 3*shape + theta
αβ − γ·x² + λ⁻¹ + x₁ + ½ + √x ## alpha*beta - gamma*x^2 + 1/lambda + x_1 + 1/2 + sqrt(x)
𝛼𝑥 × β̂ – π ## alpha*x*beta_hat - pi
"""

FUNCTIONS = r"""
\ln x + \log y + \log_{10} a + \log_2(b) + \log_e c ## log(x) + log(y) + log(a)/log(10) + log(b)/log(2) + log(c)
\log^2 x + \log x^2 + \ln\ln y ## log(x)^2 + log(x^2) + log(log(y))
\log x \log y + \log a \cdot b + \log(c) t ## log(x)*log(y) + log(a)*b + log(c)*t
\log x / \log y ## log(x)/log(y)
\log \frac{a}{b} + \log n! + \log{x} + \log{(x+1)} ## log(a/b) + log(factorial(n)) + log(x) + log(x + 1)
\log{x} y + \exp{x}y + I(x \not= y) ## log(x)*y + exp(x)*y + Ind(x != y)
n \log \Gamma(\beta) ## n*log(Gamma(beta))
\exp\{-x\} \exp[-y] + \exp{-ab} + \exp{\left(a\right)} ## exp(-x)*exp(-y) + exp(-a*b) + exp(a)
exp(-x) + ln(y) ## exp(-x) + log(y)
\sin 2x + \sin^2 y + \cot a + \arctan b ## sin(2*x) + sin(y)^2 + 1/tan(a) + atan(b)
\Gamma^2(x) + \Gamma(y)^2 + \Gamma'(a) ## Gamma(x)^2 + Gamma(y)^2 + Gamma(a)*digamma(a)
\Gamma(a, x) + \gamma(a, x) ## uppergamma(a, x) + lowergamma(a, x)
B(a, b) + \mathrm{B}(a, c) + \beta(x, y) ## Beta(a, b) + Beta(a, c) + Beta(x, y)
I_x(a, b) + I_0(x) + K_{n+1}(2x) + J_n(y) ## betainc(a, b, x) + besseli(0, x) + besselk(n + 1, 2*x) + besselj(n, y)
\psi(x) + \psi'(x) + \psi^{\prime\prime}(x) + \psi^{(k)}(x) ## digamma(x) + polygamma(1, x) + polygamma(2, x) + polygamma(k, x)
E_i(-x) + \operatorname{Ei}(x) + E_1(x) ## Ei(-x) + Ei(x) + expint(1, x)
{}_2F_1(a, b; c; z) + {}_{1}F_{1}(a; b; z) ## hyp2f1(a, b, c, z) + hyp1f1(a, b, z)
a \, _2F_1(a, b; c; z) ## a*hyp2f1(a, b, c, z)
a \cdot {_2F_1}(a, b; c; z) ## a*hyp2f1(a, b, c, z)
\Phi(z) + \Phi^{-1}(p) + \text{erf}(z) + {\rm erfc}(z) ## norm_cdf(z) + norm_ppf(p) + erf(z) + erfc(z)
F_{\chi^2_{2n}}(x) + F^{-1}_{\chi_n^2}(p) ## chi2_cdf(x, 2*n) + chi2_ppf(p, n)
\zeta(3) + \mathrm{Li}_2(p) + W_{-1}(z) + W(x) ## zeta(3) + polylog(2, p) + lambertw(z, -1) + lambertw(x)
\min\{a, b\} + \max(a, b, c) ## min(a, b) + max(a, b, c)
U(t)^2 + U^2(x) + U'(y) ## U(t)^2 + U(x)^2 + diff(U(y), y)
G^{\beta-1}(x) G'(x) + G^{-1}(p) + G^{(2)}(x) ## G(x)^(beta - 1)*G_prime(x) + G_inverse(p) + G_prime_prime(x)
"""

CALCULUS = r"""
\sum\limits_{i=1}^n i^2 + a ## Sum(i^2, (i, 1, n)) + a
\sum^{n}_{i=1} \sum_{j=1}^{i} ij ## Sum(Sum(i*j, (j, 1, i)), (i, 1, n))
\sum_{k \ge 0} p^k + \sum_{0 \le j < n} j ## Sum(p^k, (k, 0, oo)) + Sum(j, (j, 0, n - 1))
\sum_{i=1}^{i=n} X_i / \sum_{i=1}^n Y_i ## Sum(X[i], (i, 1, n))/Sum(Y[i], (i, 1, n))
n / \sum_{i=1}^n a x_i ## n/Sum(a*X[i], (i, 1, n))
\prod_{i=1}^n x_i \prod_{i=1}^m y_i ## Product(X[i], (i, 1, n))*Product(Y[i], (i, 1, m))
\prod_{i=1}^n \lambda e^{-\lambda x_i} ## Product(lambda*exp(-lambda*X[i]), (i, 1, n))
\log \theta \sum_{i=1}^n \log x_i ## log(theta)*Sum(log(X[i]), (i, 1, n))
\int_0^1 x\,\mathrm{d}x + \int_0^1 y^2 {\rm d}y ## Integral(x, (x, 0, 1)) + Integral(y^2, (y, 0, 1))
\int\limits_0^{+\infty} dw \, w e^{-w} + a ## Integral(w*exp(-w), (w, 0, oo)) + a
\int_1^2 \frac{dw}{w} + \int_1^2 \frac{w\,dw}{1+w} e^w ## Integral(1/w, (w, 1, 2)) + Integral(w/(1 + w)*exp(w), (w, 1, 2))
\int_0^1 w + 1 \, dw ## Integral(w + 1, (w, 0, 1))
\int_0^1 \log w \, dw \, a ## Integral(log(w), (w, 0, 1))*a
\int_1^2 1/w \mathrm{dw} ## Integral(1/w, (w, 1, 2))
\int_{v=0}^1 \int_{w=v}^1 vw \,dw\,dv ## Integral(Integral(v*w, (w, v, 1)), (v, 0, 1))
\int_0^1 dv \int_0^v dw \, vw ## Integral(Integral(v*w, (w, 0, v)), (v, 0, 1))
\int_0^1 v \, dv \int_0^2 w \, dw ## Integral(v, (v, 0, 1))*Integral(w, (w, 0, 2))
\int_0^1 \theta_1 (1 - \theta_1) d\theta_1 ## Integral(theta_1*(1 - theta_1), (theta_1, 0, 1))
\frac{d}{dx} x^2 e^x + y ## diff(x^2*exp(x), x) + y
\frac{\mathrm{d}^2}{\mathrm{d}x^2} \left[ x^a + x \right] ## diff(x^a + x, x, x)
\frac{\partial^2 \ell}{\partial\alpha\,\partial\beta} ## diff(loglik, alpha, beta)
\frac{\partial U(t)}{\partial{\beta}} ## diff(U(t), beta)
\left. \frac{d}{dx} x^3 \right|_{x=2} + \frac{d}{dx} x^2 ## 12 + 2*x
\frac{d}{dx} x^3 \Big|_{x=a} ## 3*a^2
\begin{cases} a & \mbox{if } x < 1, \\ b & \mbox{otherwise.} \end{cases} ## Piecewise((a, x < 1), (b, True))
\left\{ \begin{array}{ll} a, & 0 < x \leq 1 \\ b, & \text{for $x > 1$} \\ \end{array} \right. ## Piecewise((a, 0 < x <= 1), (b, x > 1))
\begin{cases} a ; x \geqslant 1, y \neq 2 \\ 0 ; \text{o.w.} \end{cases}. ## Piecewise((a, x >= 1 and y != 2), (0, True))
\begin{dcases} a \quad x \in (0, 1] \\ b \quad \text{else} \end{dcases} ## Piecewise((a, 0 < x <= 1), (b, True))
I(x > 1) + \mathbb{1}_{\{y < 1\}} + \mathbf{1}_{[a, b)}(t) ## Ind(x > 1) + Ind(y < 1) + Ind(a <= t < b)
"""

STATISTICS = r"""
E[X^2] + \mathbb{E}\left(X\right) + \operatorname{E}\{Y\} ## E(X^2) + E(X) + E(Y)
\operatorname{Var}(\hat{\gamma}) + \text{var}[X] + Cov(X, Y) ## Var(mle(gamma)) + Var(X) + Cov(X, Y)
\Pr(X > Y) + P\{X \le t, Y > t\} ## Prob(X > Y) + Prob(X <= t and Y > t)
\hat{\beta} + \hat{\gamma}^2 + \tilde\theta + \widehat{\gamma^2} ## beta_hat + mle(gamma)^2 + umvue(theta) + mle(gamma^2)
X_1 + x_{n} + X_{(k)} + x_{(1)} + x_1 ## X[1] + X[n] + X.order(k) + X.order(1) + x_1
\hat{R}_X(t) + \bar{F}_X(t) + F_X^{-1}(p) + \tilde{U}(t) ## mle(X.sf(t)) + X.sf(t) + X.ppf(p) + umvue(U(t))
\mathrm{MSE}(\hat\theta, \theta) ## MSE(mle(theta), theta)
"""


@pytest.mark.parametrize(("latex", "meaning"), table(ARITHMETIC + FUNCTIONS + CALCULUS + STATISTICS))
def test_reading(latex, meaning):
    reads_as(latex, meaning)


REFUSED = r"""
a/bc ## a/(b c) or (a/b) c
1/2x ## 1/(2 x) or (1/2) x
e^{-x^2/2\sigma^2} ## ambiguous
a/b(x+1) ## ambiguous
\log xy ## \log(x y) or \log(x) y
\log 2x ## ambiguous
\log x/y ## \log(x /y) or \log(x) /y
\log x (1 + y) ## ambiguous
\log(x)^2 ## ambiguous
\log{x + 1} y ## ambiguous
√2x ## ambiguous
\sin^{-1} x ## the inverse function of sin or 1/sin
U^{-1}(x) ## ambiguous
x^12 ## ^{12} or ^{1} 2
x_12 ## ambiguous
\frac123 ## ambiguous
\sqrt 12 ## ambiguous
x^-1 ## in braces
x^(a+b) ## in braces
x^a^b ## (a^b)^c or a^{b^c}
(x)^a^b ## (a^b)^c or a^{b^c}
x2 ## a subscript or a power
2 3 ## two numbers
1{,}000 ## comma
0,5 ## decimal point
2\frac{1}{2} ## mixed number
2e-3 ## 2 \times 10^{-3} or 2 e - 3
x^{(2)} ## factorial power
\sum_{i=0}^{[n/2]} i ## integer part
[x] + 1 ## integer part
\cos 2x e^{-x} ## ambiguous
\pi(a) ## no function 'pi'
n!! ## double factorial
{a+b}c ## braces do not print
x - {a+b} ## braces do not print
{ab}^2 ## braces do not print
a - \\ - b ## not expected
a \\ b ## side by side
a \quad b ## side by side
\theta(t) ## the product theta \cdot t or a function theta
X[n] ## X_{n}
f(x+1) ## no function 'f'
|a|b|c| ## bars pair up
\prod_{i=1}^n x_i \, a ## \prod (a b) or (\prod a) b
\prod_{i=1}^n x_i \prod_{j=1}^m y_j ## ambiguous
1/\sum_{i=1}^n x_i a ## ambiguous
\log \sum_{i=1}^n x_i a ## ambiguous
\sum_{k=1}^n x_k - k ## can belong to the sum
\sum_{n=1}^m R_n ## its subscript runs
\sum_{i=1}^n E_i(x) ## \operatorname{Ei}(x) or
\sum x_i ## both limits
\int x \, dx ## both limits
\int_0^1 x ## no differential
\int_0^1 x \, dx \, x ## can belong to the sum
\int_{x=0}^1 \int_{y=0}^2 x \, dx \, dy ## another variable
\int_0^1 x \, dG(x) ## with respect to a function
\frac{d}{dx} (x^2) x ## ambiguous
\frac{dy}{dx} ## this derivative is 0
\frac{\partial^2}{\partial x} x ## the order above is 2
\left[ x^2 \right]_0^1 ## subscript
(a)_n ## subscript
E[X - a]^2 ## (E[a])^p or E[(a)^p]
E[X | Y] ## given
\chi^2_{n}(p) ## quantile
\bar{X} ## define X_bar
\mathbf{x} + x ## would be read as 'x'
\Gamma n ## 'Gamma'
a \pm b ## two formulas
a + \cdots + b ## write the terms out
\alpah ## did you mean '\alpha'
\input{secret} ## the command \input
50% + a ## percentage
a$ + $b ## dollar signs
(a + b ## never closed
a + b) ## closes nothing
(a + b] ## closes nothing
a + ## missing
\frac{a} ## in braces
a; x > 0 ## `where`
\begin{bmatrix} a \end{bmatrix} ## bmatrix
\begin{cases} a \\ b & x > 1 \end{cases} ## side by side
\begin{cases} a & 0 < x, y < 1 \end{cases} ## both bounds
\begin{cases} a & x < 1, x > 2 \end{cases} ## ambiguous
\begin{cases} a & x < 1 \text{ and } y < 1 \text{ or } t < 1 \end{cases} ## ambiguous
"""


@pytest.mark.parametrize(("latex", "message"), table(REFUSED))
def test_refusal_points_at_the_place(latex, message):
    with pytest.raises(InputError) as caught:
        parse(f"${latex}$", SCOPE)
    assert message in str(caught.value)
    assert str(caught.value).endswith("^")


def test_the_pointer_is_under_the_cause():
    with pytest.raises(InputError, match=r"\(column 9\)"):
        parse("$x + a/bc$", SCOPE)


def test_a_declared_name_hides_a_built_in_one():
    scope = scope_of([*POSITIVE, "e", "E", "B", "psi", "pi", "d", "I"])
    reads_as(
        r"e^x + E(x+1) + B(a+b) + \psi(x+1) + \pi", "e^x + E*(x + 1) + B*(a + b) + psi*(x + 1) + pi", scope
    )
    reads_as(r"\mathrm{e}^x + B(a, b) + I(x > 1)", "exp(x) + Beta(a, b) + Ind(x > 1)", scope)
    reads_as(r"\int_0^1 d y \, dw", "Integral(d*y, (w, 0, 1))", scope)
    reads_as(r"\int_0^d d y \mathrm{d}w", "Integral(d*y, (w, 0, d))", scope)
    assert to_text(parse(r"$\operatorname{E}[X]$", scope)) == "E(X)"
    for latex in (r"\int_0^1 d y dw", r"\frac{d y}{d x}"):
        with pytest.raises(InputError, match=r"\\mathrm\{d\}"):
            parse(f"${latex}$", scope)


def test_an_abbreviation_takes_its_subscript_as_argument():
    scope = scope_of(["a"], R=Abbreviation(("i",), "X[i + 1]"))
    reads_as(r"R_n^a \prod_{i=0}^{n-1} R_i", "X[n + 1]^a*Product(X[i + 1], (i, 0, n - 1))", scope)


def test_conditions_and_double_dollars():
    assert parse_condition(r"$$0 < a \le b$$", SCOPE) == parse_condition("0 < a and a <= b", SCOPE)


def test_undeclared_names_follow_the_interface():
    latex = r"$\alpha_{1} x_{L(n)} \hat{\beta} \lambda(1 + y) e^{-y} \sum_{i=1}^n i$"
    assert set(undeclared_names(latex, Scope())) == {"alpha_1", "x_Ln", "beta_hat", "lambda", "y", "n"}
