"""How does a table read, for a person?"""
