"""Messages that Kafka refuses, even if they are sent again."""

from collections.abc import Mapping

from fairhull.errors import FairhullError
from fairhull.intake.encode import Outgoing


class RefusedError(FairhullError):
    """Kafka accepted the whole batch except `messages`, which need an administrator. `reasons` is by topic."""

    def __init__(self, messages: list[Outgoing], reasons: Mapping[str, str]) -> None:
        super().__init__("; ".join(f"Kafka refuses messages for {topic}: {why}" for topic, why in reasons.items()))
        self.messages = messages
