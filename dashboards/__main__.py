"""Write the dashboards as JSON."""

import json

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from dashboards import fleet, hull, pipeline, quality, ship
from dashboards.queries import JSON_FOLDER


def generate() -> dict[str, str]:
    """The text of each file, by its name."""
    boards = {"fleet": fleet, "hull": hull, "ship": ship, "quality": quality, "pipeline": pipeline}
    return {
        f"{name}.json": json.dumps(board.build(), cls=JSONEncoder, indent=1, ensure_ascii=False) + "\n"
        for name, board in boards.items()
    }


if __name__ == "__main__":
    for name, text in generate().items():
        (JSON_FOLDER / name).write_text(text, encoding="utf-8")
