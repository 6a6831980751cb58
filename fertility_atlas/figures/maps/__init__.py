"""What does a map show, and how is it drawn?"""
