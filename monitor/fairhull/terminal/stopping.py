"""Lets a command that runs for ever end at a point of its own choosing."""

import signal
from threading import Event, Thread


def stop_on_signals() -> Event:
    """An event that Ctrl-C, SIGTERM or a closed terminal sets, so that cleaning up is never cut short."""
    stop = Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup means it
            # From another thread, since the interrupted one may hold the event's lock.
            signal.signal(number, lambda *_: Thread(target=stop.set).start())
    return stop
