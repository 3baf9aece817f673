"""Probabilistic group Steiner trees (Yang et al. 2022): each member is good by chance."""
