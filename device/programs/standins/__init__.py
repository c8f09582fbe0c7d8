"""Stand-ins for a board's hardware modules, which the simulator puts in place of the real ones.

A program imports `machine`, `bluetooth`, `network` and `rp2`. Their signatures are those of the
ESP32 and RP2 ports, and where the two differ, both forms are accepted. A parameter that a board
takes only by position starts with an underscore, so that its keyword is refused here too. `system`
adapts `time`, `select` and `micropython` to the simulated clock.

Beneath them, `clock` keeps time and raises interrupts, `script` reads the scripted inputs, `host`
talks to the simulator, and `ending` stops a run when its script or its duration is over.
"""
