"""Denton and Spencer's model: transition matrices consistent with one survey and a life table."""
