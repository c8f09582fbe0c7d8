"""Showing results: as text for people and programs, live on a terminal, and as pictures."""
