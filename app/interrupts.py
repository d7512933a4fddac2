"""Ctrl-C ends the command without a traceback, even while it imports or compiles."""

import _thread
import signal
import sys
import threading
from pathlib import Path
from types import FrameType
from typing import Any

pressed = False
"""Whether Ctrl-C was pressed. A library may turn the KeyboardInterrupt into an error of its own."""


def watch_if_command() -> None:
    """The package calls this before its slow imports. It changes nothing in any other program."""
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Python is still looking for the module, which stands before its arguments
        program = sys.orig_argv[-len(sys.argv)].removeprefix("-m")
    is_command = program == "heatpump_tariff" or Path(program).stem == "heatpump-tariff"
    is_main = threading.current_thread() is threading.main_thread()
    if is_command and is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
        sys.excepthook, sys.unraisablehook = _uncaught, _swallowed


def _interrupt(number: int, frame: FrameType | None) -> None:
    global pressed
    pressed = True
    raise KeyboardInterrupt


def _uncaught(*error: Any) -> None:
    if not pressed:
        sys.__excepthook__(*error)


def _swallowed(error: Any) -> None:
    """Python drops an interrupt that arrives in a callback, such as the compiler's, so it is sent again."""
    if error.exc_type is KeyboardInterrupt:
        again = threading.Timer(0.05, _thread.interrupt_main)
        again.daemon = True
        again.start()
    elif not pressed:
        sys.__unraisablehook__(error)
