"""Measurements of accuracy and speed. docs/statistician/accuracy.md holds the current results."""
