"""`fairhull notify`"""

import time
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Annotated

from typer import Option

from fairhull.cli.options import DatabaseUrl, DataDir, UnusedFleetFile
from fairhull.errors import FairhullError
from fairhull.terminal import printable, say, warn

if TYPE_CHECKING:
    from fairhull.notices.delivery import Sender
    from fairhull.notices.recipients import Recipient
    from fairhull.notices.wording import Notice

_QUIET_S = 4  # long enough to see that a worker is still taking history in


def notify(
    test: Annotated[bool, Option("--test", help="Only send a test notice to each URL.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Only print the notices that are due.")] = False,
    database: DatabaseUrl = None,
    data: DataDir = None,
    _fleet: UnusedFleetFile = None,
) -> None:
    """Send notices of alerts by e-mail, chat or webhook.

    They go to the Apprise URLs in FAIRHULL_NOTIFY, or in the file that FAIRHULL_NOTIFY_FILE names. What has been sent
    is not sent again. `fairhull worker` and `fairhull serve` do the same while they run. Run it on a schedule to
    hear of ships that have stopped sending.

    \b
    Example:
      fairhull notify --test
      FAIRHULL_NOTIFY='mailtos://user:password@example.org?to=fleet@example.org' fairhull notify
    """
    from fairhull.notices.delivery import Sender, may_record, preview
    from fairhull.notices.notifier import READ_ONLY
    from fairhull.notices.recipients import load_recipients
    from fairhull.notices.silence import remarks
    from fairhull.settings import load_settings
    from fairhull.store.database import open_database

    if test and dry_run:
        raise FairhullError("give --test or --dry-run, not both")
    settings = load_settings(database=database, data=data)
    if not (recipients := load_recipients(settings)) and not dry_run:
        raise FairhullError("no recipient is set; put Apprise URLs in FAIRHULL_NOTIFY or FAIRHULL_NOTIFY_FILE")
    if test:
        delivered = [_try(recipient) for recipient in recipients]
    else:
        with open_database(settings, create=False) as store:
            for remark in remarks(store):
                say(remark)
            if dry_run:
                for label, key in [(one.label, one.key) for one in recipients] or [("a new recipient", "")]:
                    _show(label, preview(store, key, settings.page_url))
                return
            if not may_record(store):
                raise FairhullError(READ_ONLY)
            senders = [Sender(store, recipient, min(_QUIET_S, settings.notify_wait_s)) for recipient in recipients]
            with ThreadPoolExecutor(8) as threads:
                delivered = list(threads.map(_deliver, senders))
    if not all(delivered):
        raise FairhullError("not everything was delivered; fix the cause and run the command again")


def _deliver(sender: "Sender") -> bool:
    from fairhull.notices.delivery import Round

    outcome, label = Round(), sender.recipient.label
    sender.deliver(outcome)
    if outcome.waiting_ships and not outcome.failures:
        time.sleep(_QUIET_S)
        sender.deliver(outcome)
    for notice in outcome.sent:
        say(f"Sent to {label}: {notice.title}")
    for failure in dict.fromkeys(outcome.failures):
        warn(failure)
    if outcome.is_taken:
        say(f"Another Fairhull process is sending to {label} now.")
    elif outcome.waiting_ships:
        ships = ", ".join(sorted(outcome.waiting_ships))
        say(f"Notices to {label} wait until these ships are loaded or recalculated: {ships}")
    elif not outcome.sent and not outcome.failures:
        say(f"Nothing new for {label}.")
    return not outcome.failures


def _show(label: str, due: list["Notice"]) -> None:
    say(f"Due for {label}: {len(due)}")
    for notice in due:
        print(printable(f"== {notice.title}\n\n{notice.body}\n"), flush=True)


def _try(recipient: "Recipient") -> bool:
    from fairhull.notices.recipients import DeliveryError
    from fairhull.notices.wording import TRIAL

    try:
        recipient.send(TRIAL)
    except DeliveryError as error:
        warn(str(error))
        return False
    say(f"Sent a test notice to {recipient.label}.")
    return True
