"""Published figures, and seeded simulations with a known truth."""
