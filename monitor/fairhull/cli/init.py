"""`fairhull init`"""

from importlib.resources import files
from pathlib import Path
from shlex import quote
from typing import Annotated

from typer import Argument

from fairhull.errors import FairhullError
from fairhull.terminal import say


def init(file: Annotated[Path, Argument(help="Where to write the fleet file.")] = Path("fleet.toml")) -> None:
    """Write a fleet file to start from.

    An existing file is never overwritten.

    \b
    Example:
      fairhull init fleet.toml
    """
    starter = (files("fairhull") / "fleet" / "starter.toml").read_bytes()
    path = file / "fleet.toml" if file.is_dir() else file
    try:
        with path.open("xb") as output:
            output.write(starter)
    except FileExistsError:
        raise FairhullError(f"{path} already exists; name another file, or remove it first") from None
    except OSError as error:
        raise FairhullError(f"cannot write {path}: {error.strerror}") from None
    say(f"Wrote {path}. Describe your ships in it, then try:")
    say(f"  fairhull power --fleet {quote(str(path))} --ship my-ship")
