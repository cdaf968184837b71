"""Runs commands on the Windows PC that `python -m devservices.wine` has set up."""

import subprocess
import uuid
from contextlib import contextmanager
from pathlib import Path

import psutil

from tests.support.services import wait_until

PATIENCE_S = 400


class Pc:
    def __init__(self, wine, folder):
        self.wine, self.folder = wine, folder
        (folder / "temp").mkdir(parents=True)
        # Python then warns of a text file that is opened without an encoding.
        strict = {"PYTHONWARNDEFAULTENCODING": "1", "PYTHONWARNINGS": "default::EncodingWarning"}
        self._variables = wine.variables | strict | {"TEST_FOLDER": str(folder)}
        self.run("reg", "add", r"HKCU\Environment", "/v", "TEMP", "/d", folder / "temp", "/f")

    def fairhull(self, *arguments, check=True, **variables):
        return self.run(self.wine.fairhull, *arguments, check=check, **variables)

    def python(self, script, *arguments):
        return self.run(self.wine.python, "-X", "utf8", "-c", script, *arguments).stdout.decode().strip()

    def run(self, *words, check=True, **variables):
        done = subprocess.run(
            self.wine.command(*words),
            env=self._variables | variables,
            cwd=self.folder,
            input=b"",
            capture_output=True,
            timeout=PATIENCE_S,
        )
        done.stderr = done.stderr.decode()
        assert not check or done.returncode == 0, done.stderr
        assert_no_fault(done.stderr)
        return done

    @contextmanager
    def window(self, *arguments, **variables):
        """A command in a console of its own."""
        log = self.folder / f"{uuid.uuid4().hex}.log"
        order = log.with_suffix(".order")
        words = (self.wine.python, Path(__file__).with_name("console.py"), order, self.wine.fairhull, *arguments)
        with log.open("wb") as output:
            streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
            command = self.wine.command(*words)
            window = Window(subprocess.Popen(command, env=self._variables | variables, cwd=self.folder, **streams), log)
        try:
            yield window
        finally:
            window.end("Ctrl-C")
            print(window.text)  # pytest shows it if the test fails
        assert_no_fault(window.text)

    def servers(self):
        """The processes of this PC's embedded databases."""
        named = (each for each in psutil.process_iter(["name", "environ"]) if each.info["name"] == "postgres.exe")
        return [each for each in named if (each.info["environ"] or {}).get("TEST_FOLDER") == str(self.folder)]

    def wait_for_no_server(self):
        wait_until(lambda: not self.servers(), 20, "PostgreSQL to end")


class Window:
    def __init__(self, process, log):
        self.process, self._log = process, log

    @property
    def text(self):
        return self._log.read_text("utf-8")

    def wait_for(self, text):
        def has_said():
            assert self.process.poll() is None, self.text
            return text in self.text

        wait_until(has_said, PATIENCE_S, text)

    def end(self, how):
        """Ctrl-C, Ctrl-Break, close or kill. Returns the exit status."""
        self._log.with_suffix(".draft").write_text(how)
        self._log.with_suffix(".draft").replace(self._log.with_suffix(".order"))
        return self.process.wait(120)


def is_private(path):
    """Wine keeps a file's rules as a Unix mode, in which the user's rights are also those of the group."""
    return path.stat().st_mode & 0o007 == 0


def assert_no_fault(said):
    assert "Traceback" not in said, said
    assert not [line for line in said.splitlines() if "EncodingWarning" in line and "site-packages\\fairhull" in line]
