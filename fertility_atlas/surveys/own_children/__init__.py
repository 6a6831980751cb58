"""Whose child is this, and how many have died? The own-children route."""
