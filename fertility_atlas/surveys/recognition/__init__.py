"""Which survey is this, and which column is which?"""
