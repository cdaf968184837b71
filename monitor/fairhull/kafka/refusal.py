"""What Kafka will not take, however often it is sent."""

from collections.abc import Mapping

from fairhull.errors import FairhullError
from fairhull.intake.encode import Outgoing


class RefusedError(FairhullError):
    """Kafka took the whole batch but `messages`, which need an administrator. `reasons` is by topic."""

    def __init__(self, messages: list[Outgoing], reasons: Mapping[str, str]) -> None:
        super().__init__("; ".join(f"Kafka refuses messages for {topic}: {why}" for topic, why in reasons.items()))
        self.messages = messages
