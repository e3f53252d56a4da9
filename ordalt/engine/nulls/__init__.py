"""The law of a statistic under the sharp null."""
