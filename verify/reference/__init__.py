"""Reference values for other people's tests."""

from verify.reference.accuracy import Accuracy, assert_accurate, measure_accuracy
from verify.reference.function import ReferenceFunction
from verify.reference.table import ReferenceTable, reference_table

__all__ = [
    "Accuracy",
    "ReferenceFunction",
    "ReferenceTable",
    "assert_accurate",
    "measure_accuracy",
    "reference_table",
]
