"""Who is served, and what is kept for them? The server, sign-in and each user's work."""
