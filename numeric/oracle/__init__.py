"""A literal interpreter of a formula as typed, under a model as declared, at one point.

It shares the syntax tree with the engine and nothing else, and simplifies nothing, so that a fault in the
engine cannot be a fault here too. It works in doubles and gives a few digits. docs/oracle.md has the method.
"""

from numeric.oracle.declared import Declared, declared_model
from numeric.oracle.opinion import Opinion, Question, best_estimates, opinion_on

__all__ = ["Declared", "Opinion", "Question", "best_estimates", "declared_model", "opinion_on"]
