"""The encoder as one task among others, with its link on a UART and the REPL left free.

chainsketch plan --bits 16 --spikes 16 -o plan.json
chainsketch flash plan.json --main asyncio_uart.py
chainsketch listen /dev/ttyUSB0
"""

import asyncio

import machine

import chainsketch

# With room for a whole frame in the UART's buffer, `poll` never waits for the wire.
encoder = chainsketch.Encoder(stream=machine.UART(0, 115200, txbuf=1100), period_ms=1000)


async def measure() -> None:
    adc = machine.ADC(26)
    while True:
        encoder.update(adc.read_u16())
        await asyncio.sleep_ms(20)


async def send() -> None:
    while True:
        await asyncio.sleep_ms(10 if encoder.poll() else 0)


async def main() -> None:
    await asyncio.gather(measure(), send())


asyncio.run(main())
