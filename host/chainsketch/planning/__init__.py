"""Choosing a plan: by its size, or by measuring it on a sample."""
