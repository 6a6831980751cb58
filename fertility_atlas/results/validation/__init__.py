"""How well does each estimator predict what it has not seen?"""
