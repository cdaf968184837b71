"""Sends notices while a worker or the page runs. Each recipient has a thread, so a slow one holds up nothing else."""

import logging
import threading
import time
from collections.abc import Callable

from prometheus_client import CollectorRegistry, Counter

from fairhull.errors import FairhullError
from fairhull.notices.delivery import Round, Sender, may_record
from fairhull.notices.recipients import Recipient
from fairhull.store.database import Database

_log = logging.getLogger(__name__)
LOOK_EVERY_S = 5.0
_LONGEST_PAUSE_S = 300  # the rule NoticesFailing counts on a new attempt within its window
_STOP_S = 4  # within the time that a worker has to stop
READ_ONLY = "this database user may not write, so Fairhull cannot record notices and will send none"


class Notifier:
    def __init__(self, database: Database, recipients: list[Recipient], quiet_s: float) -> None:
        self._database = database
        self._senders = [Sender(database, recipient, quiet_s) for recipient in recipients]
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []
        self.metrics = CollectorRegistry(auto_describe=True)
        self._sent = Counter("fairhull_notices_sent", "Notices delivered", ["recipient"], registry=self.metrics)
        self._failures = Counter(
            "fairhull_notice_failures", "Failed attempts to deliver a notice", ["recipient"], registry=self.metrics
        )
        for recipient in recipients:  # a series that starts at its first count would hide that count from increase()
            self._sent.labels(recipient.label)
            self._failures.labels(recipient.label)

    def start(self, is_ready: Callable[[], bool] = lambda: True) -> None:
        self._threads = [
            threading.Thread(target=self._keep_sending, args=(sender, is_ready), name="notices", daemon=True)
            for sender in self._senders
        ]
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """A notice that is on its way gets a moment to be recorded, or it would be sent again."""
        self._stopping.set()
        deadline = time.monotonic() + _STOP_S
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def _keep_sending(self, sender: Sender, is_ready: Callable[[], bool]) -> None:
        pause_s, waiting = LOOK_EVERY_S, set[str]()
        while not self._stopping.wait(pause_s):
            if is_ready():
                outcome = self._round(sender)
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S) if outcome.failures else LOOK_EVERY_S
                if ships := sorted(outcome.waiting_ships - waiting):
                    _log.info("notices wait until history is loaded or recalculated: %s", ", ".join(ships))
                waiting |= outcome.waiting_ships

    def _round(self, sender: Sender) -> Round:
        outcome, label = Round(), sender.recipient.label
        try:
            if may_record(self._database):
                sender.deliver(outcome, self._stopping.is_set)
            else:
                outcome.failures.append(READ_ONLY)
        except FairhullError as error:  # of the database, which has a metric of its own
            _log.warning("notices must wait: %s", error)
        except Exception as error:  # its text might quote a URL
            outcome.failures.append(f"Fairhull failed on a notice to {label} ({type(error).__name__})")
        self._sent.labels(label).inc(len(outcome.sent))
        self._failures.labels(label).inc(len(outcome.failures))
        for notice in outcome.sent:
            _log.info("sent to %s: %s", label, notice.title)
        for failure in dict.fromkeys(outcome.failures):
            _log.warning("%s; it will be tried again", failure)
        return outcome
