"""What the monitors share: rolling baselines, and p-values from the past alone."""
