"""Recordings: windows in an SQLite file (shared/files.md)."""
