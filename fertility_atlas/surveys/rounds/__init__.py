"""Which years, and which source? Rounds, and how they are put together."""
