"""Judge a claim that is given as keywords, in this process."""

import json

from numeric.executors import Execution
from verify import check
from verify.claims import parse_claims

SYMBOLS = """
format = 1
[symbols]
x = "real"
a = "positive"
b = "positive"
t = "positive"
p = "(0, 1)"
n = "integer >= 1"
m = "integer >= 1"
"""

EXPONENTIAL = (
    SYMBOLS.replace('x = "real"\n', "")
    + """
[sample.X]
sf = "exp(-a*x)"
unknown = ["a"]
size = "n"
[define]
T = "Sum(X[i], (i, 1, n))"
"""
)

HERE = Execution(jobs=1)


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(k)} = {toml(v)}" for k, v in value.items()) + " }"
    return json.dumps(value)


def claim(**keys):
    return "\n[[claim]]\n" + "".join(f"{k} = {toml(v)}\n" for k, v in {"id": "c", **keys}.items())


def judged(left=None, right=None, model=SYMBOLS, hints=False, route=None, seed=0, **keys):
    sides = {key: value for key, value in (("left", left), ("right", right)) if value is not None}
    file = parse_claims(model + claim(**sides, **keys))
    return check(file, hints=hints, route=route, seed=seed, execution=HERE).claims[0]
