"""Marginals, joint tables, populations and trials, and the checking of their inputs."""
