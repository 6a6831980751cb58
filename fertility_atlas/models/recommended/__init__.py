"""The recommended estimator: its counts, its fit and its sources."""

from fertility_atlas.models.recommended.method import METHOD

__all__ = ["METHOD"]
