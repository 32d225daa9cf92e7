"""Timings beside the rivals', on the same problems, to the same accuracy: python -m benchmarks.speed"""
