"""A pause, a new connection or a restart inside an interval changes no mean. Three sentences make a reading of 8 kn."""

import random
import shutil

import aiomqtt
import pytest

from fairhull.batch import Batch
from fairhull.feeds.live.counts import Counts, totals_of
from fairhull.feeds.live.inlets import Inlets
from fairhull.feeds.live.mqtt import Subscriber, find_queues
from fairhull.feeds.live.sources import parse_address
from fairhull.feeds.live.spool import Spool
from fairhull.feeds.marine.gather import TOO_LATE
from tests.support.marine import NOON, at, checked, options, values
from tests.support.paths import ROOT

SOURCE = "mqtt://127.0.0.1/ships/#"


def sentence(n):
    return at(NOON + 5 * n, f"$VDVBW,{(5, 6, 13)[n % 3]},0,A").encode()


class Ship:
    """A feed with a spool, whose seconds pass when it is told so."""

    def __init__(self, folder, over_mqtt=True):
        self.path, self.over_mqtt, self.counts = folder / "inputs.sqlite", over_mqtt, Counts()
        self.start()

    def start(self, source=SOURCE):
        self.spool = Spool(self.path, 10**8, 10_000, self.counts)
        self.spool._file._db.execute("PRAGMA synchronous = OFF")
        self.inlets = Inlets(options(ship="aurora"), self.spool, self.counts, lossless=False)
        self.queues = find_queues([parse_address(source)], self.inlets)
        self.sender = Subscriber(source, self.inlets) if self.over_mqtt else self.inlets.open("tcp")

    def send(self, *numbers):
        for n in numbers:
            if self.over_mqtt:
                self.sender.take(aiomqtt.Message("ships/aurora", sentence(n), 1, False, n + 1, None), is_fresh=True)
            else:
                self.sender.take_bytes(sentence(n) + b"\n")

    def wait(self, seconds):
        for _ in range(seconds):
            self.inlets.flush()
            if self.over_mqtt:
                self.sender.flush()

    def reconnect(self):
        self.inlets.close(self.sender)
        self.sender = self.inlets.open("tcp")

    def close(self, is_interrupted=True):
        self.sender.close() if self.over_mqtt else self.inlets.close(self.sender)
        self.inlets.finish(is_interrupted=is_interrupted)

    def restart(self, source=SOURCE):
        self.close()
        self.spool.close("shutdown")
        self.start(source)

    def kill(self):
        self.spool.save()
        self.spool._file.close()
        self.start()

    def sent(self):
        batches = []
        while batch := self.spool.take(0):
            batches.append(batch)
            self.spool.release()
        return Batch.merge(batches)

    def speeds(self):
        return self.sent().readings["stw_kn"].to_list()


@pytest.mark.parametrize("over_mqtt", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_any_pauses_stops_and_kills_give_each_reading_once(tmp_path, over_mqtt, seed):
    ship, chance = Ship(tmp_path, over_mqtt), random.Random(seed)
    ship.send(0, 1)  # which shows the sender's rhythm
    for n in range(2, 24):
        ship.wait(chance.choice([0, 0, 1, 7, 25, 50]))
        chance.choice([ship.restart, ship.kill if over_mqtt else ship.reconnect, list, list])()
        ship.send(n)
    ship.close()
    assert ship.speeds() == [8] * 8


def test_a_whole_interval_does_not_wait_and_a_part_waits_ten_minutes(tmp_path):
    ship = Ship(tmp_path, over_mqtt=False)
    ship.send(0, 1, 2)
    ship.wait(21)
    assert ship.speeds() == [8]
    ship.send(3, 4)
    ship.wait(600)
    assert ship.speeds() == []
    ship.wait(62)
    assert ship.speeds() == [5.5]
    ship.send(5)
    ship.sender.take_bytes(at(NOON + 26, "$HEHDT,90,T").encode() + b"\n")
    ship.close(is_interrupted=False)
    assert values(ship.sent()) == [{"heading_deg": 90}]
    assert totals_of(ship.counts.skipped) == {TOO_LATE: 1}


def test_the_end_of_the_input_keeps_nothing_back(tmp_path):
    ship = Ship(tmp_path, over_mqtt=False)
    ship.send(*range(5))
    ship.close(is_interrupted=False)
    assert ship.speeds() == [8, 5.5]


def test_values_that_are_dated_by_their_arrival_wait_for_no_pause(tmp_path, monkeypatch):
    ship = Ship(tmp_path, over_mqtt=False)
    for second in range(30):
        monkeypatch.setattr("time.time", lambda second=second: NOON + second + 0.5)
        if second < 5:
            ship.sender.take_bytes(checked(f"$VDVBW,{second},0,A").encode() + b"\n")
        ship.wait(1)
    assert ship.speeds() == [2]


def test_a_retained_value_makes_no_second_reading_of_its_interval(tmp_path):
    ship = Ship(tmp_path)
    ship.send(*range(5))
    ship.restart()
    ship.sender.take(aiomqtt.Message("ships/aurora", sentence(5), 1, True, 99, None), is_fresh=False, is_resumed=True)
    ship.send(5)
    ship.close()
    assert ship.speeds() == [8, 8]


def test_an_edited_topic_keeps_the_queue_and_the_interval(tmp_path, monkeypatch, caplog):
    ship, edited = Ship(tmp_path), "mqtt://127.0.0.1/ships/a"
    client_id = ship.queues[SOURCE].client_id
    ship.send(*range(5))
    monkeypatch.setattr("socket.gethostname", lambda: "another-container")
    ship.restart(edited)
    assert ship.queues == {edited: (client_id, ["ships/#"], True)}
    ship.send(5)
    ship.restart(other_broker := "mqtt://127.0.0.1:1884/ships/a")
    assert ship.speeds() == [8, 8]
    assert ship.queues[other_broker].client_id != client_id
    assert f"still queues messages for client {client_id}" in caplog.text


def test_a_spool_of_0_2_0_opens_whole(tmp_path, monkeypatch):
    """That release made it, and was killed after five sentences. Never make it again."""
    shutil.copy(ROOT / "tests/data/spool-0.2.0.sqlite", tmp_path / "inputs.sqlite")
    monkeypatch.setattr("socket.gethostname", lambda: "bridge")
    ship = Ship(tmp_path)
    assert ship.queues[SOURCE].client_id == "fairhull-a8b107029ea419"  # sha256sum of the host name and address
    ship.send(4, 5)  # the broker had no acknowledgement of the first
    ship.close()
    sent = ship.sent()
    assert sent.readings["stw_kn"].to_list() == [8, 8]
    assert [(event.kind, event.cost, event.note) for event in sent.events] == [("hull_cleaning", 9000, "divers")]
    assert ([len(roll.roll_deg) for roll in sent.rolls], [reject.reason for reject in sent.rejects]) == ([200], ["why"])
    assert ship.spool._file._number("PRAGMA fullfsync") == 1
