"""Likelihood theory: estimators, information, pivots and Bayes rules."""
