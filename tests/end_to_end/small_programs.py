"""Builds and runs small programs and libraries against the core library."""

import os
import re
import subprocess
from pathlib import Path

from harness import SLOWDOWN, SOURCE

BUILD = Path(os.environ["SALTUS_BUILD"])
# The variables of CMake's cache.
CACHE = dict(re.findall(r"^([\w.]+):\w+=(.*)$", (BUILD / "CMakeCache.txt").read_text(), re.M))
MPI_OPTIONS = os.environ["SALTUS_MPI_OPTIONS"].split("|")
# The sanitizers' libraries must be in the program itself if they are in the core library.
SANITIZER_OPTIONS = os.environ.get("SALTUS_SANITIZER_OPTIONS", "").split()


def build(source, output, *options):
    """Compiles the text `source` into the file `output`, which it returns."""
    subprocess.run([CACHE["CMAKE_CXX_COMPILER"], "-std=c++20", *SANITIZER_OPTIONS,
                    "-Wl,--no-as-needed", *options, f"-I{SOURCE}/include", f"-I{BUILD}/include",
                    "-x", "c++", "-", "-o", output, "-Wl,--allow-shlib-undefined",
                    f"-L{BUILD}", f"-Wl,-rpath,{BUILD}", "-lsaltus_core"],
                   input=source, text=True, check=True)
    return output


def run(*command, ranks=1, **environment):
    """Returns the exit status and all output."""
    launcher = [os.environ["MPIEXEC"], "-n", str(ranks)] if ranks > 1 else []
    result = subprocess.run([*launcher, *command], env=os.environ | environment,
                            timeout=120 * SLOWDOWN, stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT, text=True)
    return result.returncode, result.stdout
