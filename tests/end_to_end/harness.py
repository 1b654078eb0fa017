"""Runs the program as a user does, in a folder of the test's own."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

SALTUS = os.environ["SALTUS"]
SOURCE = Path(os.environ["SALTUS_SOURCE"])
PRM = SOURCE / "prm"


class ProgramTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory(prefix="saltus test ")
        self.addCleanup(folder.cleanup)
        self.work = Path(folder.name)
        self.out = self.work / "out"
        self.empty = self.work / "empty.prm"
        self.empty.write_text("")

    def command(self, file, settings, command="run", ranks=1, resume=False, options=()):
        words = [os.environ["MPIEXEC"], "-n", str(ranks)] if ranks > 1 else []
        words += [SALTUS, command, str(file or self.empty), *["--resume"] * resume, *options]
        for setting in (f"Output/Directory={self.out}", *settings):
            words += ["--set", setting]
        return words

    def launch(self, file, *settings, status=0, **options):
        """Returns all that the program printed."""
        result = subprocess.run(self.command(file, settings, **options), cwd=self.work, text=True,
                                timeout=900, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        self.assertEqual(result.returncode, status, result.stdout)
        return result.stdout

    def summary(self):
        return json.loads((self.out / "summary.json").read_text())

    def solve(self, file, *settings, **options):
        """Returns the summary. With no file, the settings are the whole input."""
        self.launch(file, *settings, **options)
        return self.summary()

    def assert_close(self, value, expected, relative):
        self.assertAlmostEqual(value, expected, delta=relative * abs(expected))
