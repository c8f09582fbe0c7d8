"""Code that the tests share. `board/` holds the programs that run in MicroPython."""
