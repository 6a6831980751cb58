"""What does a result show as a whole? Gains, effects, sources and trends."""
