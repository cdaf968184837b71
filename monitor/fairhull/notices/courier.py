"""Brings one recipient up to date: send first and record second, so that a crash may repeat a notice but loses none."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from fairhull.notices.news import is_still_true, news
from fairhull.notices.recipients import SEND_TIMEOUT_S, DeliveryError, Recipient
from fairhull.notices.wording import Notice, compose, present_figures
from fairhull.store import notices
from fairhull.store.database import Database
from fairhull.store.notices import Matter, Standing, Told

_FAILURES_PER_ROUND = 3  # more than one, since a service may refuse just one notice; few, since it is most likely down


@dataclass
class Round:
    sent: list[Notice] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    waiting_ships: set[str] = field(default_factory=set)
    """Those with news, whose history is still changing."""
    is_taken: bool = False
    """Another process is sending to this recipient."""


class Courier:
    def __init__(self, database: Database, recipient: Recipient, quiet_s: float) -> None:
        self.recipient = recipient
        self._database, self._quiet_s = database, quiet_s
        self._unrecorded: tuple[Matter, Told] | None = None
        self._refusals: dict[Matter, int] = {}

    def deliver(self, outcome: Round, is_stopping: Callable[[], bool] = lambda: False) -> None:
        """Fills in `outcome` as it goes, since the database may fail midway."""
        with notices.turn(self._database, self.recipient.key, 2 * SEND_TIMEOUT_S) as renew:
            if renew is None:
                outcome.is_taken = True
                return
            self._record()
            standings = notices.standings(self._database, self.recipient.key, self._quiet_s)
            outcome.waiting_ships = {now.matter.ship for now in standings if now.is_changing and news(now)}
            if still_true := list(filter(is_still_true, standings)):
                notices.confirm(self._database, self.recipient.key, still_true)
            for matter, told, notice in _due(self._database, standings, self._refusals):
                if is_stopping() or len(outcome.failures) == _FAILURES_PER_ROUND:
                    break
                renew()
                try:
                    self.recipient.send(notice)
                except DeliveryError as error:
                    outcome.failures.append(str(error))
                    self._refusals[matter] = self._refusals.get(matter, 0) + 1
                else:
                    outcome.sent.append(notice)
                    self._refusals.pop(matter, None)
                    self._unrecorded = matter, told
                    self._record()

    def _record(self) -> None:
        """If the database went away just after a delivery, this comes first in the next round."""
        if self._unrecorded:
            notices.record(self._database, self.recipient.key, *self._unrecorded)
            self._unrecorded = None


def preview(database: Database, recipient_key: str) -> list[Notice]:
    """What is due for this recipient. Nothing is recorded."""
    return [notice for _, _, notice in _due(database, notices.standings(database, recipient_key, 0), {})]


def _due(
    database: Database, standings: list[Standing], refusals: Mapping[Matter, int]
) -> list[tuple[Matter, Told, Notice]]:
    due = [(now, told) for now in standings if not now.is_changing and (told := news(now))]
    due.sort(key=lambda one: (refusals.get(one[0].matter, 0), one[0].matter.kind != "low_gm"))
    figures = present_figures(database, [now.matter.ship for now, _ in due]) if due else {}
    return [(now.matter, told, compose(now, told, figures[now.matter.ship])) for now, told in due]
