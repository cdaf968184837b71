"""Where a feed's batches go: to Kafka, or straight through the pipeline."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Protocol

from fairhull.batch import Batch
from fairhull.fleet import Fleet
from fairhull.messages import Cause, Load
from fairhull.pipeline.pipeline import Pipeline
from fairhull.settings import Settings
from fairhull.store.database import Database, open_database
from fairhull.store.loads import StoredLoad


class Sink(Protocol):
    def send(self, batch: Batch) -> Batch:
        """Returns the batch as taken, once it is safe. After an UnavailableError, sending it again does no harm."""

    def idle(self) -> None:
        """Says that no more is coming for now. The direct sink returns when all results are stored."""


class LoadSink(Sink, Protocol):
    """One that takes files too."""

    def send_all(self, batches: list[Batch]) -> Batch:
        """As `send`, for batches of several loads at once."""

    def finish(self, load: Load) -> tuple[StoredLoad | None, list[str]]:
        """Says that all of a load has been sent. Returns what is known of its outcome, and warnings."""


class DirectSink:
    def __init__(self, database: Database, fleet: Fleet, *, is_stored: bool = False, is_live: bool = False) -> None:
        """A fleet that is not stored yet is imported. A live sink goes on if one ship's results cannot be made."""
        self.fleet = fleet
        self._pipeline, self._is_live = Pipeline(database), is_live
        self._met_unknown_ships = False
        if not is_stored:
            self._pipeline.adopt(fleet)

    def follow(self, fleet: Fleet) -> None:
        """Takes up the stored fleet as it is now."""
        self.fleet, self._met_unknown_ships = fleet, True

    def send(self, batch: Batch) -> Batch:
        return self.send_all([batch])

    def send_all(self, batches: list[Batch]) -> Batch:
        taken = self._pipeline.take_all(batches)
        self._met_unknown_ships |= any(
            reject.cause is Cause.UNKNOWN_SHIP and self.fleet.names.find(reject.ship or "") for reject in taken.rejects
        )
        return taken

    def finish(self, load: Load) -> tuple[StoredLoad, list[str]]:
        return self._pipeline.finish(load)

    def idle(self) -> None:
        if self._met_unknown_ships:  # read before the fleet had them, or under a former name
            self._pipeline.retry_rejects(self.fleet)
            self._met_unknown_ships = False
        ships = list(self.fleet.ships)
        if self._is_live:
            while ships := self._pipeline.catch_up(ships):
                pass
        else:
            self._pipeline.complete(ships)


@contextmanager
def open_sink(settings: Settings, fleet: Fleet) -> Iterator[LoadSink]:
    """For simulated fleets, which have no author. Leaving the block without an error completes the results."""
    if settings.sends_to_kafka:
        from fairhull.kafka.publisher import KafkaSink

        with closing(KafkaSink(settings)) as publisher:
            yield publisher
    else:
        with open_database(settings) as database:
            sink = DirectSink(database, fleet)
            yield sink
            sink.idle()
