"""A simulated board: the device library in a process of its own, with stand-ins for hardware."""
