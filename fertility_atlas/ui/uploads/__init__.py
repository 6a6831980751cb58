"""What does a new file do to the analysis?"""
