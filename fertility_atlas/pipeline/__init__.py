"""In what order does a run go? From an analysis's settings to its result."""
