"""What one observed trial says: tests, estimates, bounds and a posterior."""
