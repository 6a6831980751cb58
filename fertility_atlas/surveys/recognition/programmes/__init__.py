"""A module for each survey programme whose files are recognised."""
