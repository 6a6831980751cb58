"""Which area does this name or code mean?"""
