"""What does an .atlas file hold, and how is it written and opened?"""
