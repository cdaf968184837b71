"""How long to wait before trying again."""

import random

_FIRST_S = 0.5


class Backoff:
    """Doubles with each failure. The jitter keeps a fleet's feeds from all returning at once."""

    def __init__(self, longest_s: float = 10) -> None:
        self._ceiling_s, self._longest_s = _FIRST_S, longest_s

    def next_s(self) -> float:
        wait_s = random.uniform(self._ceiling_s / 2, self._ceiling_s)
        self._ceiling_s = min(2 * self._ceiling_s, self._longest_s)
        return wait_s

    def reset(self) -> None:
        self._ceiling_s = _FIRST_S
