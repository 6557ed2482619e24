"""The statistical operators. They stay unevaluated until a route gives them a value."""

from __future__ import annotations

from typing import Any, ClassVar

from sympy import Basic, Symbol

from derive.errors import NoClosedForm
from derive.language.nodes import Node


class Operator(Node):
    """Depends on the model, so on more than its arguments show."""

    spelling: ClassVar[str]

    def _eval_is_finite(self) -> bool | None:
        return None


class Moment(Operator):
    """An average over the sampling distribution: it binds every sample value inside it."""


class Expectation(Moment):
    spelling = "E"


class Variance(Moment):
    spelling = "Var"


class Covariance(Moment):
    spelling = "Cov"


class Probability(Moment):
    spelling = "Prob"


class Bias(Moment):
    spelling = "Bias"


class MeanSquaredError(Moment):
    spelling = "MSE"


class Estimator(Operator):
    """A function of the sample that estimates its first argument."""


class MLE(Estimator):
    spelling = "mle"


class UMVUE(Estimator):
    spelling = "umvue"


class Bayes(Estimator):
    """`Bayes(f)` under squared error, `Bayes(f, c)` under LINEX, `Bayes(f, c, d)` under SQUAREX loss."""

    spelling = "bayes"


class Posterior(Operator):
    """`posterior(a)`: the marginal posterior density at `a`, or its probability if `a` is on a grid."""

    spelling = "posterior"


class Credible(Estimator):
    """`credible(a, p)`: the p-quantile of the posterior of the parameter `a`."""

    spelling = "credible"


class Marginal(Operator):
    """`marginal`: the density of the samples, with the unknown parameters averaged over the prior."""

    spelling = "marginal"


class LogLikelihood(Operator):
    """The log of the joint density of all samples."""

    spelling = "loglik"


class Fisher(Operator):
    spelling = "fisher"


class CoxSnell(Operator):
    spelling = "cox_snell"


class DeltaVariance(Operator):
    """The delta-method variance of `mle(f)`, from the expected information."""

    spelling = "delta_var"


class ObservedDeltaVariance(Operator):
    """The same from the observed information, so a function of the sample and the parameters."""

    spelling = "delta_var_observed"


class LawFunction(Operator):
    """`LawFunction(label, kind, t)` is `X.pdf(t)` and its kin; `kind` is a `Symbol` named for the method."""

    KINDS = ("pdf", "cdf", "sf", "hazard", "ppf")

    @property
    def sample(self) -> str:
        return self.args[0].name

    @property
    def kind(self) -> str:
        return self.args[1].name

    @property
    def free_symbols(self) -> set[Symbol]:
        return self.args[2].free_symbols


class Derivative(Operator):
    """`diff(f, a)` of a formula that still holds operators. Any other is worked out when it is read."""

    spelling = "diff"

    @classmethod
    def reduce(cls, *args: Any) -> None:
        if args[1].is_Number:
            raise NoClosedForm("the rules do not reach this derivative")


class Substitution(Operator):
    """`subs(f, a, value)`: `f`, once its operators are gone, with `value` in place of the symbol `a`."""

    spelling = "subs"


class Labelled(Operator):
    """`Labelled(label, formula)`: an estimator that a derivation sheet calls by a name."""

    spelling = "labelled"

    @property
    def free_symbols(self) -> set[Symbol]:
        return self.args[1].free_symbols


def has_operators(expr: Basic) -> bool:
    return expr.has(Operator)
