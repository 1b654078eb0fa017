"""Runs the program as a user does, in a folder of the test's own.

A setting is the text of one --set option, such as "Mesh/Subdivisions=4".
"""

import csv
import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

SALTUS = os.environ["SALTUS"]
SOURCE = Path(os.environ["SALTUS_SOURCE"])
PRM = SOURCE / "prm"
# Every limit on time is multiplied by this, which CTest sets for the debug and sanitizer builds.
SLOWDOWN = int(os.environ.get("SALTUS_SLOWDOWN", "1"))


class ProgramTest(unittest.TestCase):
    """The program runs in the folder `work`, and writes into `out`."""

    def setUp(self):
        # The space finds paths that are not quoted.
        folder = tempfile.TemporaryDirectory(prefix="saltus test ")
        self.addCleanup(folder.cleanup)
        self.work = Path(folder.name)
        self.out = self.work / "out"
        self.empty = self.work / "empty.prm"
        self.empty.write_text("")

    def command(self, file, settings, command="run", ranks=1, resume=False, options=()):
        """The words of the command line. With no file, the settings are the whole input."""
        words = [os.environ["MPIEXEC"], "-n", str(ranks)] if ranks > 1 else []
        words += [SALTUS, command, str(file or self.empty), *["--resume"] * resume, *options]
        for setting in (f"Output/Directory={self.out}", *settings):
            words += ["--set", setting]
        return words

    def launch(self, file, *settings, status=0, **options):
        """Asserts the exit status, and returns all that the program printed.

        The status is 1 for a run that fails, and 2 for input that is refused.
        """
        result = subprocess.run(self.command(file, settings, **options), cwd=self.work, text=True,
                                timeout=900 * SLOWDOWN, stdout=subprocess.PIPE,
                                stderr=subprocess.STDOUT)
        self.assertEqual(result.returncode, status, result.stdout)
        return result.stdout

    def summary(self):
        return json.loads((self.out / "summary.json").read_text())

    def csv_rows(self, name):
        """A dictionary for each row of a CSV file in `out`."""
        with open(self.out / name, newline="") as file:
            return list(csv.DictReader(file))

    def solve(self, file, *settings, **options):
        """Returns the summary. With no file, the settings are the whole input."""
        self.launch(file, *settings, **options)
        return self.summary()

    def solve_silently(self, *settings, **options):
        """Returns the summary of a run of these settings alone, which must give no warning."""
        result = self.solve(None, *settings, **options)
        self.assertNotIn("warnings", result)
        return result

    def solve_cleanly(self, *settings, **options):
        """As solve_silently(); what is stored must also equal inflow plus source."""
        result = self.solve_silently(*settings, **options)
        self.assertLess(result["balance"]["defect"], 1e-6)
        return result

    def probe(self, *settings, **options):
        """The solution at the first of the Probes, from a run that must give no warning."""
        return self.solve_silently(*settings, **options)["solution"]["probes"][0]

    def warnings_of(self, *settings, **options):
        """The warnings of a run of these settings alone, as one text."""
        return " ".join(self.solve(None, *settings, **options).get("warnings", []))

    def assert_close(self, value, expected, relative):
        self.assertAlmostEqual(value, expected, delta=relative * abs(expected))
