"""Which curve fits each area's rates by age?"""
