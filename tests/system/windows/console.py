"""A console window, for Windows' Python: `console.py ORDER_FILE COMMAND...` does what the file will say."""

import _winapi
import ctypes
import subprocess
import sys
import time
from pathlib import Path

import psutil
import win32api
import win32con
import win32console
import win32process

EVENTS = {"close": win32con.CTRL_CLOSE_EVENT, "Ctrl-Break": win32con.CTRL_BREAK_EVENT}


def simulate(event, pid):
    """Starts the thread that Windows would start. Of these events, Wine itself sends only Ctrl-C as Windows does."""
    process = _winapi.OpenProcess(win32con.PROCESS_ALL_ACCESS, False, pid)
    routine = ctypes.cast(ctypes.windll.kernelbase.CtrlRoutine, ctypes.c_void_p).value
    win32process.CreateRemoteThread(process, None, 0, routine, event, 0)


order, *command = sys.argv[1:]
streams = {"stdin": subprocess.DEVNULL, "stdout": sys.stdout, "stderr": sys.stderr}
child = subprocess.Popen(command, creationflags=subprocess.CREATE_NO_WINDOW, **streams)
while child.poll() is None and not Path(order).exists():
    time.sleep(0.1)
if child.poll() is None:
    python = psutil.Process(child.pid)
    while Path(python.exe()) != Path(sys._base_executable):  # behind fairhull.exe and the environment's python.exe
        (python,) = (each for each in python.children() if each.name() == "python.exe")
    match Path(order).read_text("ascii"):
        case "kill":
            python.kill()
        case "Ctrl-C":
            win32console.FreeConsole()
            win32console.AttachConsole(child.pid)
            win32api.SetConsoleCtrlHandler(lambda _: True, True)
            win32console.GenerateConsoleCtrlEvent(win32con.CTRL_C_EVENT, 0)
        case other:
            simulate(EVENTS[other], python.pid)
sys.exit(child.wait())
