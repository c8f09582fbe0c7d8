"""Counts BLE advertisements by address, on an ESP32 or a Pico W. The host finds the busiest.

chainsketch plan --bits 48 --spikes 32 --key-format mac -o plan.json
chainsketch flash plan.json --main ble_counter.py
chainsketch listen
"""

import time

import bluetooth
from micropython import const

import chainsketch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_IRQ_SCAN_RESULT = const(5)

encoder = chainsketch.Encoder(period_ms=5000, queue=128)
assert encoder.queue
put = encoder.queue.put


def on_event(event: int, data: "Any") -> None:
    if event == _IRQ_SCAN_RESULT:
        put(data[1])  # the six bytes of the address are the key


ble = bluetooth.BLE()
ble.active(True)
ble.irq(on_event)
ble.gap_scan(0, 30_000, 30_000)  # scan for ever, and listen all the time
while True:
    encoder.poll()
    time.sleep_ms(10)
