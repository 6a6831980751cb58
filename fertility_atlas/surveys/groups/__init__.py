"""Who has the births? Direct rates by residence, education and wealth."""
