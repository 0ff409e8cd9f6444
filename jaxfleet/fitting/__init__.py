"""Weibull parameters from service records."""
