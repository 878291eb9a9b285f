"""Finite time in the classical model: the series of Garcia (2003), and Seal's formulas."""
