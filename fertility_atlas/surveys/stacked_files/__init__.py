"""Does one file hold several countries, rounds or samples?"""
