"""Reads JSON messages, with all that the fleet file and the columns file add to the gate."""

from collections.abc import Iterable

from fairhull.batch import Batch
from fairhull.feeds.options import ReadOptions
from fairhull.feeds.streamed.mapped import MappedMessages
from fairhull.intake.ais import AisScreen
from fairhull.intake.decode import RawMessage, decode


class MessageReader:
    """Messages in Fairhull's strict form are taken as they are: `replay` and `feed` have converted theirs already."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.ais_screen = AisScreen(options.fleet.design_draughts_m)

    def read(self, messages: Iterable[RawMessage]) -> Batch:
        fleet, mapped = self.options.fleet, MappedMessages("Kafka", self.options, self.ais_screen)
        batch = decode(
            messages,
            fleet.ships,
            find_ship=fleet.names.find,
            ais_screen=self.ais_screen,
            divert=mapped.take if self.options.columns else None,
        )
        return Batch.merge([batch, mapped.flush()]) if self.options.columns else batch
