"""What does a table that is already summed count, and over whom?"""
