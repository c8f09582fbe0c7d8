"""From the bytes of a serial port or a broker to windows: sources, frames and the listener."""
