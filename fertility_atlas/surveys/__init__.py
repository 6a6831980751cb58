"""How many births, to whom, and when? Survey files to evidence."""
