"""What a trial not yet run could show: power and sample size."""
