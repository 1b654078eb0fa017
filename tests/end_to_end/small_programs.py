"""Builds and runs small programs and libraries against the core library."""

import os
import re
import subprocess
from pathlib import Path

BUILD = Path(os.environ["SALTUS_BUILD"])
CACHE = dict(re.findall(r"^([\w.]+):\w+=(.*)$", (BUILD / "CMakeCache.txt").read_text(), re.M))
MPI_OPTIONS = os.environ["SALTUS_MPI_OPTIONS"].split("|")


def build(source, output, *options):
    sanitize = ["-fsanitize=address,undefined"] if CACHE["SALTUS_SANITIZE"] == "ON" else []
    subprocess.run([CACHE["CMAKE_CXX_COMPILER"], "-std=c++20", *sanitize, "-Wl,--no-as-needed",
                    *options,
                    f"-I{os.environ['SALTUS_SOURCE']}/include", f"-I{BUILD}/include",
                    "-x", "c++", "-", "-o", output, "-Wl,--allow-shlib-undefined",
                    f"-L{BUILD}", f"-Wl,-rpath,{BUILD}", "-lsaltus_core"],
                   input=source, text=True, check=True)
    return output


def run(*command, ranks=1, **environment):
    """Returns the exit status and all output."""
    launcher = [os.environ["MPIEXEC"], "-n", str(ranks)] if ranks > 1 else []
    result = subprocess.run([*launcher, *command], env=os.environ | environment, timeout=120,
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    return result.returncode, result.stdout
