"""One model for every area, age and year."""
