"""From bytes on a serial port to windows: frames, their assembly, ports and the listener."""
