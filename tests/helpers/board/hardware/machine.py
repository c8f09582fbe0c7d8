"""Enough hardware for the manual's programs to run on a PtyBoard."""


class ADC:
    def __init__(self, pin):
        self.count = 0

    def read_u16(self):
        self.count += 1
        return 1000 if self.count % 4 else 60000
