"""Runs on any board, with nothing wired: how many microseconds does a 1 ms sleep really take?

chainsketch plan --bits 16 --spikes 16 -o plan.json
chainsketch flash plan.json --main jitter.py
chainsketch listen
"""

import time

import chainsketch

encoder = chainsketch.Encoder(period_ms=2000)
while True:
    start = time.ticks_us()
    time.sleep_ms(1)
    encoder.update(min(time.ticks_diff(time.ticks_us(), start), encoder.last_key))
    encoder.poll()
