"""The `simulated_board` fixture, which pytest finds wherever chainsketch is installed.

pytest imports this module on every run, so it loads nothing else until the fixture is used.
"""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Generator, Iterator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from ..base.files import PathLike
    from ..plan import Plan
    from .session import Session

_SESSIONS = pytest.StashKey["list[Session]"]()


@pytest.fixture
def simulated_board(request: pytest.FixtureRequest) -> Iterator[Callable[..., Session]]:
    """`simulated_board(program, plan, **options)` runs a board program on the simulator.

    `plan` is a Plan or a plan file. Relative paths of the program and the plan are looked for in
    the current folder, and then beside the test. The options are those of `Hardware` (such as `adc`
    and `ble`) and of `Simulator` (such as `duration` and `mode`). What it returns has `sketch()`
    and `windows()`. A crash on the board fails the test, with the board's traceback.
    """
    from ..plan import Plan
    from .hardware import FIELDS, Hardware
    from .session import Session
    from .simulator import Simulator

    def find(path: PathLike) -> PathLike:
        beside = request.path.parent / path
        return beside if beside.exists() and not os.path.exists(path) else path

    def start(program: PathLike, plan: Plan | PathLike, **options: Any) -> Session:
        if inputs := {name: options.pop(name) for name in FIELDS if name in options}:
            if "hardware" in options:
                raise TypeError(f"give either hardware or {', '.join(inputs)}, not both")
            options["hardware"] = Hardware(**inputs)
        plan = plan if isinstance(plan, Plan) else Plan.load(find(plan))
        options.setdefault("fast", True)
        board = stack.enter_context(Simulator(plan, program=find(program), **options))
        sessions.append(stack.enter_context(Session(board)))
        return sessions[-1]

    sessions: list[Session] = []
    request.node.stash[_SESSIONS] = sessions
    with contextlib.ExitStack() as stack:
        yield start


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, Any, Any]:
    """Reports a crash as the board's traceback alone, even if the test did not notice it."""
    try:
        result = yield
    except Exception as error:
        if _SESSIONS not in item.stash:
            raise
        from .launcher import ProgramCrash

        if not isinstance(error, ProgramCrash):
            raise
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    for session in item.stash.get(_SESSIONS, []):
        if crash := session.board.unreported_crash():
            pytest.fail(str(crash), pytrace=False)
    return result
