"""The paper's cases and the published trials."""
