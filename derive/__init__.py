"""Exact mathematics: the formula language, statistical models and derivations.

The names in `__all__` are public. Every module is private.
"""

import os
from typing import TYPE_CHECKING

from derive.errors import DoesNotExist, InputError, NoClosedForm, StatderiveError
from derive.exports import on_first_use

if TYPE_CHECKING:
    from derive.models.catalogue import list_families
    from derive.models.model import Model

# SymPy reads this when it is imported. With its own 1,000 entries, a long derivation repeats itself.
os.environ.setdefault("SYMPY_CACHE_SIZE", "50000")

__all__ = ["DoesNotExist", "InputError", "Model", "NoClosedForm", "StatderiveError", "list_families"]
__getattr__ = on_first_use(
    __name__, {"Model": "derive.models.model", "list_families": "derive.models.catalogue"}
)
