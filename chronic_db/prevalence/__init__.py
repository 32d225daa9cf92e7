"""Prevalence over age and time, as both models use it. Start at `surfaces.py`.

A condition's surface is its prevalence as a smooth function of sex, age and time. It is fitted to points, each of which
is one wave, sex and reported age of a survey or a published table. Throughout, n is the number of conditions, and a
condition's `bit` is its place among them.
"""
