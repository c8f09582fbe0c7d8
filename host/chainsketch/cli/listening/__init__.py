"""Support for the `listen` command: its loop, its outputs and the keys of the live view."""
