"""What a stage of the pipeline works with."""

from dataclasses import dataclass

from fairhull.pipeline.expected import Models
from fairhull.store.database import Connection
from fairhull.store.ships import ShipVersion


@dataclass(frozen=True)
class LockedShips:
    """A transaction in which some ships are locked, and models that match their stored particulars."""

    connection: Connection
    versions: dict[str, ShipVersion]
    models: Models

    @property
    def ships(self) -> list[str]:
        return list(self.versions)
