"""The chance of rejecting, under an alternative."""
