"""cs_viper_array and cs_viper_bits in Thumb assembly, for any Cortex-M."""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from thumb_types import *

_USED = const(4)
_POLYNOMIAL = const(64)


@micropython.asm_thumb
def clear(r0, r1):
    mov(r2, 0)
    label(each)
    str(r2, [r0, 0])
    add(r0, 4)
    sub(r1, 1)
    bgt(each)
    mov(r0, 0)


@micropython.asm_thumb
def find(r0, r1, r2, r3):
    lsr(r4, r3, 5)
    add(r4, 1)
    mov(r5, 31)
    and_(r3, r5)
    label(each)
    cmp(r1, r2)
    bge(done)
    lsl(r5, r1, 2)
    add(r5, r5, r0)
    ldr(r5, [r5, 0])
    lsr(r5, r3)
    bne(done)
    add(r1, r1, r4)
    b(each)
    label(done)
    mov(r0, r1)


@micropython.asm_thumb
def peak(r0, r1, r2):
    mov(r3, 0)
    label(each)
    ldr(r4, [r1, 0])
    asr(r5, r4, 31)
    eor(r4, r5)
    sub(r4, r4, r5)
    lsr(r5, r4, 31)
    sub(r4, r4, r5)
    cmp(r4, r3)
    ble(skip)
    mov(r3, r4)
    label(skip)
    add(r1, 4)
    sub(r2, 1)
    bgt(each)
    str(r3, [r0, _USED])
    mov(r0, 0)


@micropython.asm_thumb
def move(r0, r1, r2, r3):
    add(r1, r1, r0)
    lsr(r4, r3, 7)
    lsl(r4, r4, 2)
    add(r2, r2, r4)
    mov(r4, 127)
    and_(r3, r4)
    mov(r6, 0)
    mov(r7, 128)
    label(each)
    ldr(r4, [r2, 0])
    str(r6, [r2, 0])
    asr(r5, r4, 31)
    lsl(r4, r4, 1)
    eor(r4, r5)
    label(again)
    cmp(r4, 127)
    bcc(store)
    mov(r5, r4)
    orr(r5, r7)
    strb(r5, [r1, 0])
    add(r1, 1)
    lsr(r4, r4, 7)
    b(again)
    label(store)
    add(r4, 1)
    strb(r4, [r1, 0])
    add(r1, 1)
    add(r2, 4)
    sub(r3, 1)
    bgt(each)
    sub(r0, r1, r0)


@micropython.asm_thumb
def seal(r0, r1, r2):
    add(r2, r2, r1)
    add(r1, 1)
    ldr(r4, [r0, _POLYNOMIAL])
    mov(r0, 0)
    mvn(r3, r0)  # the CRC
    label(each)
    ldrb(r5, [r1, 0])
    eor(r3, r5)
    mov(r5, 8)
    label(again)
    lsr(r3, r3, 1)
    bcc(skip)
    eor(r3, r4)
    label(skip)
    sub(r5, 1)
    bgt(again)
    add(r1, 1)
    cmp(r1, r2)
    bne(each)

    mvn(r3, r3)
    add(r2, 5)
    label(store)
    mov(r5, 128)
    orr(r5, r3)
    strb(r5, [r1, 0])
    lsr(r3, r3, 7)
    add(r1, 1)
    cmp(r1, r2)
    bne(store)
    strb(r0, [r1, 0])


@micropython.asm_thumb
def add_rows(r0, r1, r2):
    add(r2, r2, r0)
    add(r0, 192)
    add(r0, 192)
    label(each)
    push({r0, r1, r2})
    ldr(r2, [r0, 20])  # r2 to r5 walk along the four rows
    add(r2, r2, r1)
    ldr(r3, [r0, 24])
    add(r3, r3, r1)
    ldr(r4, [r0, 28])
    add(r4, r4, r1)
    ldr(r5, [r0, 32])
    add(r5, r5, r1)
    ldr(r7, [r0, 8])
    ldr(r6, [r0, 0])
    ldr(r0, [r0, 4])  # the key is r0:r6

    label(store)
    ldr(r1, [r2, 0])
    add(r1, r1, r7)
    str(r1, [r2, 0])
    ldr(r1, [r3, 0])
    add(r1, r1, r7)
    str(r1, [r3, 0])
    ldr(r1, [r4, 0])
    add(r1, r1, r7)
    str(r1, [r4, 0])
    ldr(r1, [r5, 0])
    add(r1, r1, r7)
    str(r1, [r5, 0])
    label(step)
    add(r2, 4)
    add(r3, 4)
    add(r4, 4)
    add(r5, 4)
    lsl(r1, r0, 31)
    lsr(r0, r0, 1)
    lsr(r6, r6, 1)
    orr(r6, r1)  # leaves the bit that fell out in the carry
    bcs(store)
    bne(step)
    cmp(r0, 0)
    bne(step)

    pop({r0, r1, r2})
    add(r0, 36)
    cmp(r0, r2)
    bne(each)
    mov(r0, 0)
