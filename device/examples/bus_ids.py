"""Frames per CAN id, from an SLCAN adapter on a UART, whose lines are like T09F8010A2FFFF.

chainsketch plan --bits 29 --spikes 32 --key-format hex -o plan.json
chainsketch flash plan.json --main bus_ids.py
chainsketch listen
"""

import machine

import chainsketch

ID_DIGITS = {ord("t"): 3, ord("T"): 8, ord("r"): 3, ord("R"): 8}

bus = machine.UART(1, 921600, rxbuf=4096)
bus.write(b"S5\rO\r")  # 250 kbit/s; open the channel
encoder = chainsketch.Encoder(period_ms=1000)
rest = b""
while True:
    lines = (rest + (bus.read(256) or b"")).split(b"\r")
    rest = lines.pop()[-64:]
    for line in lines:
        digits = ID_DIGITS.get(line[0], 0) if line else 0
        if 0 < digits < len(line):
            try:
                encoder.update(int(line[1 : 1 + digits].decode(), 16))
            except ValueError:
                print("not a frame:", line)
    encoder.poll()
