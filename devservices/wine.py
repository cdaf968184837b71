"""A Windows PC under Wine, with conda-forge's Python. `python -m devservices.wine` installs this checkout on it."""

import os
import shutil
import subprocess
import sys
import tomllib
from functools import cache
from pathlib import Path

from devservices.install import UnavailableError, cached, program, run

CHECKOUT = Path(__file__).parents[1]
_PYTHON = "python=3.11"
_HOME = "drive_c/users/Søren Ναύτης"  # a space, a letter of Windows' code page, and letters outside it
# No download of Mono or Gecko, no entries in this machine's menus, no windows, and no debugger that waits.
_LEFT_OUT = "mscoree,mshtml,winemenubuilder.exe,winex11.drv,winewayland.drv,winedbg.exe"


class Wine:
    def __init__(self, prefix: Path) -> None:
        self._prefix, self._loader, self._server = prefix, program("wine64"), program("wineserver64")
        self.home = prefix / _HOME
        self.python, self.fairhull = (self.home / ".venv/Scripts" / name for name in ("python.exe", "fairhull.exe"))

    def command(self, *words: str | Path) -> list[str]:
        return [str(self._loader), *(self.path(word) if isinstance(word, Path) else word for word in words)]

    def path(self, path: Path) -> str:
        """As Windows' programs name it."""
        disk = self._prefix / "drive_c"
        return (f"C:/{path.relative_to(disk)}" if path.is_relative_to(disk) else f"Z:{path}").replace("/", "\\")

    @property
    def variables(self) -> dict[str, str]:
        kept = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "LC_", "WINE"))}
        return kept | {
            "WINEPREFIX": str(self._prefix),
            "WINELOADER": str(self._loader),
            "WINESERVER": str(self._server),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": f"{_LEFT_OUT}=;ucrtbase=native,builtin",
            "LC_ALL": "C.UTF-8",  # for names of files. Windows' code page is 1252 all the same
        }

    def run(self, *words: str | Path) -> None:
        if subprocess.call(self.command(*words), env=self.variables, stdin=subprocess.DEVNULL):
            raise UnavailableError(f"this failed under Wine: {' '.join(map(str, words))}")

    def switch_on(self) -> None:
        """Wine's own programs would otherwise start with the first command, and hold its pipes open."""
        subprocess.call([self._server, "--persistent=60"], env=self.variables)
        quiet = subprocess.DEVNULL
        subprocess.check_call(self.command("wineboot"), env=self.variables, stdin=quiet, stdout=quiet, stderr=quiet)

    def switch_off(self) -> None:
        """Ends the programs of this PC, and of no other."""
        subprocess.call([self._server, "--kill"], env=self.variables)
        subprocess.call([self._server, "--wait"], env=self.variables)


@cache
def windows() -> Wine:
    """A new one for each list of dependencies, so that one which is no longer declared is missed."""
    program("wine64")  # one thing is fetched at a time
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]
    return Wine(cached("windows", repr((_PYTHON, _HOME, project["dependencies"])), _set_up))


def _set_up(prefix: Path) -> None:
    wine, python = Wine(prefix), prefix / "drive_c/Python"
    wine.switch_on()
    run("micromamba", "create", "-y", "-p", python, "--platform", "win-64", "-c", "conda-forge", _PYTHON)
    # Microsoft's C library, for every program. Wine's own lacks functions that numpy calls.
    (library := prefix / "drive_c/windows/system32/ucrtbase.dll").unlink()
    shutil.copy(python / library.name, library)
    wine.run(python / "python.exe", "-m", "venv", wine.home / ".venv")


def install() -> None:
    """As the README says, with Windows' own pip."""
    wine = windows()
    wine.switch_on()
    pip = ("-m", "pip", "install", "--quiet", "--no-compile", "--disable-pip-version-check")
    wine.run(wine.python, *pip, "--constraint", CHECKOUT / "constraints.txt", f"{wine.path(CHECKOUT)}[weather]")


if __name__ == "__main__":
    try:
        install()
    except UnavailableError as error:
        sys.exit(f"No Windows: {error}")
