"""Set up rnagpb in .venv, then predict the examples or run the tests.

    python scripts/quickstart.py          # predicts data/examples.fasta, with pictures in plots/
    python scripts/quickstart.py test     # further arguments go to pytest

It needs only the standard library, and keeps to syntax that older Pythons can read as far as its message.
"""

import argparse
import os
import subprocess
import sys
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
ENVIRONMENT = CHECKOUT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / "python")
OLDEST = (3, 11)
IN_PARALLEL = ("--numprocesses=logical", "--maxprocesses=4", "--dist=worksteal")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def run(*arguments: str, quiet: bool = False) -> int:
    """Run the environment's Python in the checkout, and return its exit status."""
    output = subprocess.DEVNULL if quiet else None
    return subprocess.call([PYTHON, *arguments], cwd=CHECKOUT, stdout=output, stderr=output)


def make_environment() -> None:
    try:
        if run("-m", "pip", "--version", quiet=True) == 0:
            return
    except OSError:
        pass  # there is none yet
    say(f"Creating {ENVIRONMENT}")
    try:
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"Cannot create it: {error}\nOn Debian and Ubuntu, the package python3-venv is needed.")


def install(requirement: str) -> None:
    say("Installing rnagpb and what it needs; the first time, this takes a few minutes")
    if run("-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", requirement):
        sys.exit("pip failed, as it says above.")


def predict_examples() -> int:
    status = run("-m", "rnagpb", "predict", "data/examples.fasta", "--plot", "plots")
    if status == 0:
        say(f"\nThe pictures are in {CHECKOUT / 'plots'}\nNext, try: {PROGRAMS / 'rnagpb'} --help")
    return status


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("task", nargs="?", choices=["predict", "test"], default="predict")
    parser.add_argument("for_pytest", nargs=argparse.REMAINDER, help="after 'test', arguments for pytest")
    args = parser.parse_args()
    if args.for_pytest and args.task != "test":
        parser.error("only 'test' takes further arguments")
    if sys.version_info[:2] < OLDEST:
        sys.exit(
            f"This needs Python 3.11 or later, and this is {sys.version_info[0]}.{sys.version_info[1]}."
            "\nRun 'python3.12 scripts/quickstart.py', or make a conda environment from environment.yml."
        )
    make_environment()
    if args.task == "test":
        install(".[dev]")
        return run("-m", "pytest", *IN_PARALLEL, *args.for_pytest)
    install(".")
    return predict_examples()


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
