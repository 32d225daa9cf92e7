"""Who dies: hazard ratios and causes of death, for both models."""
