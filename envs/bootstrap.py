"""The body of ./run: build .venv unless it matches the lock file, then run a command in it."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
LOCK_FILE = ROOT / "envs" / "requirements.txt"
PYTHON = VENV / "bin" / "python"
# Written last, so that an interrupted set-up is never taken for a finished one.
STAMP = VENV / "complete"


def fingerprint() -> str:
    # The path counts because a moved environment is a broken one.
    content = LOCK_FILE.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    return hashlib.sha256(content).hexdigest()


def is_ready() -> bool:
    return PYTHON.exists() and STAMP.exists() and STAMP.read_text() == fingerprint()


def build() -> None:
    print("run: setting up .venv (once; a minute or two)", file=sys.stderr)
    STAMP.unlink(missing_ok=True)
    shutil.rmtree(VENV, ignore_errors=True)
    install = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps"]
    if not sys.dont_write_bytecode:
        # Python compiles the few modules that get imported; compiling them all would double the set-up.
        install.append("--no-compile")
    steps = [
        ([sys.executable, "-m", "venv", VENV], "Is Python's venv module installed (Debian: python3-venv)?"),
        ([*install, "--requirement", LOCK_FILE], "Check the network and the free disk space."),
        ([*install, "--no-build-isolation", "--editable", ROOT], "Check pyproject.toml."),
    ]
    for command, advice in steps:
        if subprocess.run(command, stdin=subprocess.DEVNULL, stdout=sys.stderr).returncode:
            sys.exit(f"run: the set-up failed. {advice} Then repeat the command.")
    STAMP.write_text(fingerprint())


def main(command: list[str]) -> None:
    if not command:
        sys.exit("usage: ./run COMMAND [ARG...], for example ./run snakemake or ./run pytest")
    if not is_ready():
        with open(ROOT / ".venv.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not is_ready():
                build()
    os.environ["VIRTUAL_ENV"] = str(VENV)
    os.environ["PATH"] = f"{VENV / 'bin'}{os.pathsep}{os.environ.get('PATH', '')}"
    if shutil.which(command[0]) is None:
        sys.exit(f"run: no command named {command[0]!r}")
    if command[0] == "snakemake":
        command = [str(PYTHON), str(ROOT / "envs" / "launch_snakemake.py"), *command[1:]]
    os.execvp(command[0], command)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit("run: interrupted. Repeat the command to finish the set-up.")
    except OSError as error:
        sys.exit(f"run: {error}")
