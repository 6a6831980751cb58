"""Which area is this row? Labels and boundaries to areas."""
