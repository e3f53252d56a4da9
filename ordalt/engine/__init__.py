"""How the numbers are computed fast. Nothing here is public, or needed to follow the paper."""
