"""Readers: from files as publishers issue them to tidy tables."""
