"""A radio that hears one address when a scan starts."""


class BLE:
    def active(self, active):
        pass

    def irq(self, handler):
        self.handler = handler

    def gap_scan(self, *timing):
        self.handler(5, (0, memoryview(b"\xc0\xde\0\0\0\1"), 0, -60, b""))
