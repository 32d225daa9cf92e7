"""Replicates of a survey, and the intervals that they give."""
