"""Runs a board's own main.py on the simulator, with stand-ins for its hardware."""

import gc
import os
import sys

from standins import bluetooth, clock, ending, host, machine, network, rp2, script, system


def is_provided(name: str) -> bool:
    """Whether the user has a module of that name, which then replaces the stand-in."""
    for folder in (host.settings["folder"], "."):
        for suffix in (".py", ".mpy", "/__init__.py"):
            try:
                os.stat(folder + "/" + name + suffix)
                return True
            except OSError:
                pass
    return False


def run(program: str) -> None:
    sys.argv[:] = [program]
    sys.path.append(sys.path.pop(0))  # a machine.py of the user's may build on the stand-in
    # After the library, which a folder named chainsketch beside the program must not hide.
    sys.path.insert(sys.path.index(".frozen") + 1, host.settings["folder"])
    system.install_all()
    for module in (bluetooth, machine, network, rp2):
        name = module.__name__.split(".")[-1]
        if not is_provided(name):
            system.install(name, module)

    import chainsketch

    ending.watch(chainsketch)
    gc.collect()
    clock.start()
    try:
        execfile(host.FOLDER + "main.py", {"__name__": "__main__", "__file__": program})  # noqa: F821
    except SystemExit as request:
        if request.args and request.args[0]:
            raise
    while clock.next_due() < clock.NEVER:  # as at a board's REPL, interrupts keep coming
        ending.sleep(clock.NEVER, wakes=True)
        if clock.next_due() == clock.NEVER and script.is_over():
            ending.finish()


try:
    run(host.settings["program"])
except BaseException as error:
    host.crash(error)
host.halt("ended")
