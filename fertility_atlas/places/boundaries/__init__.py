"""Which areas does a user's own map have?"""
