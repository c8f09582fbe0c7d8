"""jitter.py for a micro:bit v1, which has no room for the encoder's clock, and so counts.

chainsketch plan --bits 16 --spikes 16 -o plan.json
chainsketch flash plan.json --mode stream --main microbit_jitter.py
chainsketch listen
"""

import time

import chainsketch

encoder = chainsketch.Encoder()
while True:
    for _ in range(50):
        start = time.ticks_us()
        time.sleep_ms(1)
        encoder.update(min(abs(time.ticks_diff(time.ticks_us(), start)), encoder.last_key))
    encoder.flush()
