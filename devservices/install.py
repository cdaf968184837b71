"""Fetch third-party programs into a private cache, leaving the system's packages alone.

Kafka comes as plain jars through Maven. The rest are Debian 13 packages, unpacked together with their own C library,
so that they run on Debian 12 as well and need no root.
"""

import fcntl
import hashlib
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

DEBIAN_RELEASE = "trixie"
DEBIAN_KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")
KAFKA_POM = Path(__file__).with_name("pom.xml")


class UnavailableError(Exception):
    """This machine cannot have a service or a program. The message says why."""


@dataclass(frozen=True)
class Bundle:
    """Debian packages that are unpacked together, and the programs wanted from them."""

    packages: tuple[str, ...]
    programs: tuple[str, ...]
    needs_own_libraries: bool = True


BUNDLES = (
    Bundle(
        ("postgresql-17-timescaledb",),
        tuple(
            f"usr/lib/postgresql/17/bin/{name}"
            for name in ("postgres", "initdb", "psql", "pg_dump", "pg_restore", "pg_isready")
        ),
    ),
    Bundle(
        ("prometheus", "promtool", "prometheus-alertmanager", "docker-compose"),
        (
            "usr/bin/prometheus",
            "usr/bin/promtool",
            "usr/bin/prometheus-alertmanager",
            "usr/bin/amtool",
            "usr/libexec/docker/cli-plugins/docker-compose",
        ),
        needs_own_libraries=False,
    ),
    Bundle(("mosquitto",), ("usr/sbin/mosquitto",)),
    Bundle(("chromium-headless-shell",), ("usr/lib/chromium/chromium-headless-shell",)),
)
# Fetched only when it is asked for. Debian 12's own Wine lacks a library that polars and pydantic need.
WINE = Bundle(("wine64",), ("usr/lib/wine/wine64", "usr/lib/wine/wineserver64"))
PROGRAMS = {Path(path).name: (bundle, path) for bundle in (*BUNDLES, WINE) for path in bundle.programs}


def program(name: str) -> Path:
    """The path of one of PROGRAMS, fetched on first use."""
    bundle, path = PROGRAMS[name]
    return cached(bundle.packages[0], repr(bundle), partial(_unpack, bundle)) / path


def kafka_command(main_class: str, *java_options: str) -> list[str]:
    """The command that runs a class of Kafka's, whose jars are fetched on first use."""
    jars = cached("kafka", KAFKA_POM.read_text(), _fetch_kafka)
    return ["java", *java_options, "-cp", f"{jars}/*", main_class]


def run(*command: str | Path, user: int | None = None) -> str:
    """Run a step of an installation, and return what it printed."""
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=True, cwd="/", user=user, group=user)
    except FileNotFoundError:
        raise UnavailableError(f"{command[0]} is not installed") from None
    except subprocess.CalledProcessError as error:
        raise UnavailableError(f"{command[0]} failed: {(error.stdout + error.stderr).strip()[-800:]}") from None
    return done.stdout


def _cache_folder() -> Path:
    if os.geteuid() == 0:  # PostgreSQL refuses to run as root, and no other user can enter root's home
        return Path("/var/cache/fairhull")
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "fairhull"


def cached(name: str, recipe: str, fill: Callable[[Path], None]) -> Path:
    """A folder that is filled once for each recipe, by one process while the others wait."""
    folder = _cache_folder() / f"{name}-{hashlib.sha256(recipe.encode()).hexdigest()[:8]}"
    complete = folder / ".complete"
    folder.parent.mkdir(parents=True, exist_ok=True)
    with (folder.parent / ".lock").open("w") as lock:
        if not complete.exists():
            fcntl.flock(lock, fcntl.LOCK_EX)
        if not complete.exists():
            print(f"Fetching {name} into {folder}", file=sys.stderr)
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            folder.parent.chmod(0o755)
            fill(folder)
            complete.touch()
    return folder


def _fetch_kafka(folder: Path) -> None:
    goal = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
    run("mvn", "-B", "-q", "-f", KAFKA_POM, goal, "-DincludeScope=runtime", f"-DoutputDirectory={folder}")


def _unpack(bundle: Bundle, root: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for archive in _download(bundle.packages, Path(scratch)):
            run("dpkg", "-x", archive, root)
    if bundle.needs_own_libraries:
        _link_to_own_libraries(root, bundle.programs)
    for alertmanager in root.glob("usr/bin/prometheus-alertmanager"):
        # No flag moves its templates, so their path is made relative to the working folder, at the same length.
        templates = b"share/prometheus/alertmanager"
        alertmanager.write_bytes(alertmanager.read_bytes().replace(b"/usr/" + templates, b"usr//" + templates))
    if bundle == WINE:
        _finish_wine(root)


def _finish_wine(root: Path) -> None:
    (root / "usr/lib/wine/wineserver").unlink()  # a script that would start the system's server
    (root / "usr/share/wine/wine").symlink_to(".")  # the server looks for its code pages there, and then in /usr
    # As the package's own installation does, mark zlib as one of Wine's libraries.
    zlib = bytearray((root / "usr/x86_64-w64-mingw32/lib/zlib1.dll").read_bytes())
    zlib[64:96] = b"Wine builtin DLL".ljust(32, b"\0")
    (root / "usr/lib/x86_64-linux-gnu/wine/x86_64-windows/zlib1.dll").write_bytes(zlib)


def _link_to_own_libraries(root: Path, programs: tuple[str, ...]) -> None:
    libraries = root / "usr/lib" / f"{platform.machine()}-linux-gnu"
    patchelf = Path(sysconfig.get_path("scripts")) / "patchelf"
    for path in programs:
        run(patchelf, "--set-interpreter", next(libraries.glob("ld-linux-*.so.?")), root / path)
        run(patchelf, "--force-rpath", "--set-rpath", f"{libraries}:{libraries}/pulseaudio:$ORIGIN", root / path)
    for library in libraries.glob("libpulse.so.0"):  # its own search path would hide Chromium's
        run(patchelf, "--remove-rpath", library)


def _download(packages: tuple[str, ...], state: Path) -> list[Path]:
    """Download packages with all that they depend on, by an apt that believes nothing is installed."""
    for folder in ("lists/partial", "archives/partial", "no-sources"):
        (state / folder).mkdir(parents=True)
    (state / "status").touch()
    (state / "sources.list").write_text(f"deb [signed-by={DEBIAN_KEYRING}] {_debian_mirror()} {DEBIAN_RELEASE} main\n")
    options = {
        "Dir::Etc::SourceList": state / "sources.list",
        "Dir::Etc::SourceParts": state / "no-sources",
        "Dir::State": state,
        "Dir::State::status": state / "status",
        "Dir::Cache": state,
        "Acquire::IndexTargets::deb::DEP-11::DefaultEnabled": "false",
        "Acquire::Retries": 3,
    }
    apt = ["apt-get", *(f"-o{name}={value}" for name, value in options.items())]
    run(*apt, "update", "--error-on=any")
    run(*apt, "install", "--yes", "--download-only", "--no-install-recommends", *packages)
    return sorted((state / "archives").glob("*.deb"))


def _debian_mirror() -> str:
    """The mirror that this machine's own packages come from."""
    system = platform.freedesktop_os_release() if sys.platform == "linux" else {}
    if system.get("ID") == "debian":
        sources = run("apt-get", "indextargets", "--no-release-info", "--format", "$(RELEASE) $(REPO_URI)")
        for release, _, mirror in (line.partition(" ") for line in sources.splitlines()):
            if release in (system.get("VERSION_CODENAME"), "stable"):
                return mirror
    raise UnavailableError("it comes as a Debian package, and this machine has no Debian mirror")
