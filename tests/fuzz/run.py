"""Fuzzes the readers with atheris: `python -m tests.fuzz.run [--seconds N] [TARGET...]`.

It goes on after a fault, and saves the first input of each kind of fault under .fuzz/findings.
"""

import argparse
import os
import random
import re
import subprocess
import sys
import traceback

from tests.support.paths import ROOT

FOLDER = ROOT / ".fuzz"
_TOKEN = re.compile(rb'"[^"\n]*"|-?\d+(?:\.\d+)?|\w+')
_HOSTILE = [
    *(b"0", b"-1", b"60", b"360", b"1e999", b"-1e308", b"1e-320", b"9" * 19, b"9" * 400, b"9" * 5000, b"9999", b"0000"),
    *(
        b"nan",
        b"NaN",
        b"inf",
        b"null",
        b"true",
        b'""',
        b"",
        b"[]",
        b"{}",
        b"[[]]",
        b'{"a": 1}',
        b"[1, 2]",
        b'"?"',
        b'"*"',
    ),
    *(
        b'"\\u0000"',
        b'"\\ud800"',
        b"\0",
        b"\xff",
        *(text.encode() for text in "²٣İ−\xa0\u2028"),
        b"0001-01-01",
        b"^(.*$",
    ),
]


def mutate(data, max_size, seed, mutate_bytes):
    """Half of the time a whole word or number changes, which leaves JSON and TOML well formed more often."""
    chance = random.Random(seed)
    tokens = list(_TOKEN.finditer(data))
    if not tokens or chance.random() < 0.5:
        return mutate_bytes(data, max_size)
    token, new = chance.choice(tokens), chance.choice([chance.choice(_HOSTILE), chance.choice(tokens)[0]])
    if token[0].startswith(b'"') and b'"' not in new and chance.random() < 0.5:
        new = b'"%b"' % new
    return (data[: token.start()] + new + data[token.end() :])[:max_size]


def fuzz(name, seconds):
    """Never returns: libFuzzer ends the process."""
    import atheris

    with atheris.instrument_imports(include=["fairhull"]):
        from tests.fuzz.targets import TARGETS

    corpus = FOLDER / "corpus" / name
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds := TARGETS[name].seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)

    def run(data):
        try:
            TARGETS[name].run(data)
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in polars is no Exception
            frames = traceback.extract_tb(error.__traceback__)
            *_, frame = (one for one in frames if one.filename.startswith((f"{ROOT}/monitor", f"{ROOT}/tests")))
            path = FOLDER / "findings" / f"{name}-{type(error).__name__}-{frame.name.strip('<>')}-{frame.lineno}"
            if not path.exists():
                path.write_bytes(data)
                traceback.print_exception(error, limit=-6)

    longest = max(8000, *map(len, seeds))
    flags = [f"-max_total_time={seconds}", f"-max_len={longest}", "-timeout=30", "-verbosity=0", "-print_final_stats=1"]
    atheris.Setup(
        [sys.argv[0], *flags, f"-artifact_prefix={FOLDER}/findings/{name}-", str(corpus)],
        run,
        custom_mutator=lambda data, max_size, seed: mutate(data, max_size, seed, atheris.Mutate),
    )
    atheris.Fuzz()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help="all by default")
    parser.add_argument("--seconds", type=int, default=120, help="for each target")
    parser.add_argument("--in-this-process", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.in_this_process:
        fuzz(given.targets[0], given.seconds)
    from tests.fuzz.targets import TARGETS

    if unknown := set(given.targets) - set(TARGETS):
        parser.error(f"{min(unknown)} is none of {', '.join(TARGETS)}")
    (FOLDER / "findings").mkdir(parents=True, exist_ok=True)
    faults, one_thread = [], os.environ | {"POLARS_MAX_THREADS": "1"}  # quicker, on inputs this small
    for name in given.targets or TARGETS:
        print(f"Fuzzing {name} for {given.seconds} s", flush=True)
        command = [sys.executable, "-m", "tests.fuzz.run", "--in-this-process", f"--seconds={given.seconds}", name]
        if status := subprocess.run(command, cwd=ROOT, env=one_thread, check=False).returncode:
            faults.append(f"{name} ended with status {status}")
        faults += map(str, sorted((FOLDER / "findings").glob(f"{name}-*")))
    print("\n".join(faults) or "No fault was found.")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
