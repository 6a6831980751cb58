"""What do the Fay-Herriot and Poisson-Gamma models estimate?"""
