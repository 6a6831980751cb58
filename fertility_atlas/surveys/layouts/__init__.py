"""A module for each shape that a survey file can have."""
