"""Numbers with a known error.

The names in `__all__` are public. Every module is private.
"""

from typing import TYPE_CHECKING

from derive.exports import on_first_use

if TYPE_CHECKING:
    from numeric.errors import NotEvaluated, Undefined
    from numeric.executors import Execution

__all__ = ["Execution", "NotEvaluated", "Undefined"]
__getattr__ = on_first_use(
    __name__,
    {"Execution": "numeric.executors", "NotEvaluated": "numeric.errors", "Undefined": "numeric.errors"},
)
