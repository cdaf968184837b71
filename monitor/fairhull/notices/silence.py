"""The alert `ship_silent`, from the view `ship_contact`. Ships that stopped together make one alert, not one each."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from fairhull.alert_kinds import ALERT_KINDS
from fairhull.notices.wording import Notice, one_line
from fairhull.store.database import Database
from fairhull.words import moment

KIND = "ship_silent"
_SEVERAL = ""  # in place of a ship's id, which is never empty
_SHORTEST_LIMIT = timedelta(hours=1)
_MOST_NAMED = 15
_CONTACT = """SELECT c.*, name,
                  coalesce(history_changed_at > now() - make_interval(secs => %s), false) AS is_changing
              FROM ship_contact c JOIN ships USING (ship) JOIN (SELECT ship, name FROM fleet) f USING (ship)
              ORDER BY ship"""

Contact = Mapping[str, Any]


class Silence(NamedTuple):
    """Of one ship or of several. While they report, it counts as cleared at their latest data."""

    ship: str
    raised_at: datetime | None
    cleared_at: datetime | None
    contacts: Sequence[Contact]

    @property
    def is_changing(self) -> bool:
        """History is being loaded, and its end may be still to come."""
        return self.raised_at is not None and any(contact["is_changing"] for contact in self.contacts)


def silences(database: Database, quiet_s: float) -> list[Silence]:
    contacts = database.query(_CONTACT, [quiet_s])
    reporting = [one for one in contacts if one["state"] == "reporting"]
    alone = [one for one in contacts if one["state"] == "silent"]
    found = [Silence(one["ship"], None, one["heard_at"], [one]) for one in reporting]
    found += [Silence(one["ship"], one["silent_from"], None, [one]) for one in alone]
    if any(one["state"] == "silent with others" for one in contacts):
        # Dated by the last ship to stop, so that it stays the same alert as the others pass their limits.
        together = [one for one in contacts if one["stopped_with_others"]]
        found.append(Silence(_SEVERAL, max(one["heard_at"] for one in together) + _SHORTEST_LIMIT, None, together))
    elif reporting:
        found.append(Silence(_SEVERAL, None, max(one["heard_at"] for one in reporting), alone))
    return found


def remarks(database: Database) -> list[str]:
    """What is worth knowing, but is no alert."""
    contacts = database.query(_CONTACT, [0])
    cases = {
        "Never sent any data": [one for one in contacts if one["state"] == "never"],
        "Only old data, so not watched for silence": [one for one in contacts if one["state"] == "history"],
        "Data is dated in the future, so check the clock": [one for one in contacts if one["clock_ahead_h"]],
    }
    return [f"{remark}: {_names(ships)}" for remark, ships in cases.items() if ships]


def compose(silence: Silence) -> Notice:
    title, *lines = _of_several(silence) if silence.ship == _SEVERAL else _of_one(silence)
    return Notice(title, "\n\n".join(lines), "warning" if silence.raised_at else "success")


_COST = "Cost: Not known. Until data comes, no other alert can be raised, and the figures grow old."
_DONE = "What to do: If data of the gap is missing, have it sent. Order and repeats do no harm."


def _of_one(silence: Silence) -> list[str]:
    (contact,), wording = silence.contacts, ALERT_KINDS[KIND]
    name, last = one_line(contact["name"]), moment(contact["last_seen_at"])
    ship = f"Ship: {name}" + (f" ({one_line(contact['ship'])})" if contact["ship"] != contact["name"] else "")
    if not silence.raised_at:
        return [
            f"{name}: Cleared: {wording.title}",
            ship,
            f"What: Data arrives again, up to {last}.",
            _DONE,
        ]
    usual = contact["usual_interval_h"]
    return [
        f"{name}: {wording.title}",
        ship,
        f"What: {wording.sentence.format(limit=_duration(contact['limit_h']))} Its data ends at {last}.",
        "How sure: This is by the clock." + (f" The ship is usually heard within {_duration(usual)}." if usual else ""),
        _COST,
        f"What to do: {wording.action}",
    ]


def _of_several(silence: Silence) -> list[str]:
    if not silence.raised_at:
        still = f" Still silent: {_names(silence.contacts)}." if silence.contacts else ""
        return ["Cleared: Several ships silent", f"What: Data arrives again.{still}", _DONE]
    last = moment(max(contact["last_seen_at"] for contact in silence.contacts))
    return [
        "Several ships silent",
        f"Ships: {_names(silence.contacts)}",
        f"What: {len(silence.contacts)} ships stopped sending at about the same time. Their data ends at {last}.",
        "How sure: This is by the clock. They most likely share one cause, so there is no notice for each ship.",
        _COST,
        "What to do: Check that their feed, Kafka and the workers run, or that their files are still loaded. Then look"
        " at the rejects.",
    ]


def _names(contacts: Sequence[Contact]) -> str:
    more = f" and {len(contacts) - _MOST_NAMED} more" if len(contacts) > _MOST_NAMED else ""
    return ", ".join(one_line(contact["name"]) for contact in contacts[:_MOST_NAMED]) + more


def _duration(hours: float) -> str:
    if hours < 1.5:
        return f"{60 * hours:.0f} minutes"
    return f"{hours:.0f} hours" if hours < 96 else f"{hours / 24:.0f} days"
