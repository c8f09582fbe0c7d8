"""An ESP32 on a battery: it wakes, samples, sends and sleeps. Nothing is lost while the host is
away. Unsent counts wait in the RTC's memory, or in a file once they outgrow it.

chainsketch plan --bits 12 --spikes 8 -o plan.json
chainsketch flash plan.json --main deep_sleep.py
chainsketch listen -o wakes.db
"""

import sys

import machine

import chainsketch

SLEEP_MS = 60_000
RTC_BYTES = 2048
FILE = "state.bin"
IN_FILE = b"file"  # in the RTC's memory, in place of a state

memory = machine.RTC().memory


def take_state() -> bytes:
    """A state may be used only once, so that a crash cannot bring back an old one."""
    state = bytes(memory())
    memory(b"")
    if state == IN_FILE:
        with open(FILE, "rb") as file:
            state = file.read()
    return state


def keep_state(state: bytes) -> None:
    """The flash is written only during an outage, so it wears little."""
    if len(state) > RTC_BYTES:
        with open(FILE, "wb") as file:
            file.write(state)
        state = IN_FILE
    memory(state)


# The library times an ESP32's sleep with the real-time clock. Other boards supply the time.
slept_ms = None if sys.platform == "esp32" else SLEEP_MS
try:
    # This program always saves, so a boot with no state has lost some: woke=False reports that.
    encoder = chainsketch.Encoder(state=take_state(), slept_ms=slept_ms, woke=False)
except (OSError, ValueError) as error:  # the state is damaged, or was saved with another plan
    print("starting afresh:", error)
    encoder = chainsketch.Encoder(woke=False)

adc = machine.ADC(machine.Pin(34))
for _ in range(100):
    encoder.update(adc.read_u16() >> 4)

if not encoder.flush():  # it gives up after a few seconds
    print("not delivered:", encoder.error)
try:
    keep_state(encoder.save())
except OSError:  # the flash is full: keep what fits, and the host is told of any loss
    keep_state(encoder.save(RTC_BYTES))
machine.deepsleep(SLEEP_MS)
