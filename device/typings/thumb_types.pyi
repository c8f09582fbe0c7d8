"""The names that the inline Thumb assembler provides, and the labels in use, for type checkers."""

class _Register: ...
class _Label: ...

_Operand = _Register | int | list[_Register | int] | set[_Register]

r0: _Register
r1: _Register
r2: _Register
r3: _Register
r4: _Register
r5: _Register
r6: _Register
r7: _Register
r12: _Register
lr: _Register

accept: _Label
advance: _Label
again: _Label
done: _Label
down: _Label
each: _Label
entry: _Label
evaluate: _Label
fold: _Label
found: _Label
fresh: _Label
held: _Label
less: _Label
low: _Label
mix: _Label
mod: _Label
place: _Label
skip: _Label
step: _Label
store: _Label
taper: _Label
test: _Label
times: _Label
up: _Label
wanted: _Label

def _branch(target: _Label) -> None: ...
def _instruction(*operands: _Operand) -> None: ...

label = b = bcc = bcs = beq = bge = bgt = bl = ble = blt = _branch
bmi = bne = bpl = bvc = _branch
add = and_ = asr = bx = cmn = cmp = eor = ldr = ldrb = lsl = _instruction
lsr = mov = mul = mvn = orr = pop = push = str = strb = sub = _instruction
tst = _instruction
