"""Structured logs: one JSON object a line, on standard error."""

import json
import logging
from datetime import UTC, datetime

_STANDARD = set(vars(logging.makeLogRecord({}))) | {"message", "asctime"}
_REPEAT_AFTER_S = 60
# Faust's error whenever a timer is two seconds late, as on a busy machine. `Health` notices a real stall.
_FALSE_ALARM = "Thread keepalive is not responding"


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **{name: value for name, value in vars(record).items() if name not in _STANDARD},
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


class _WithoutRepeats(logging.Filter):
    """While a broker is away, the Kafka client would say so some seventy times a second."""

    def __init__(self) -> None:
        super().__init__()
        self._said_at: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if not record.name.startswith("aiokafka") or record.levelno < logging.WARNING:
            return True
        place = record.pathname, record.lineno
        if record.created - self._said_at.get(place, 0) < _REPEAT_AFTER_S:
            return False
        self._said_at[place] = record.created
        return True


def log_as_json(level: str) -> None:
    """Our own loggers speak at `level`; the libraries', which narrate every rebalance, only of errors."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    handler.addFilter(_WithoutRepeats())
    handler.addFilter(lambda record: _FALSE_ALARM not in str(record.msg))
    logging.basicConfig(handlers=[handler], level="INFO" if level == "DEBUG" else "ERROR", force=True)
    logging.getLogger("fairhull").setLevel(level)
    logging.captureWarnings(True)
