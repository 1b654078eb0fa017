"""quickstart's decisions, seen through stand-ins for the programs it calls."""

import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path


class Quickstart(unittest.TestCase):
    def setUp(self):
        directory = tempfile.TemporaryDirectory(prefix="quick start ")
        self.addCleanup(directory.cleanup)
        self.root = Path(directory.name).resolve()
        self.checkout = self.root / "my checkout"
        (self.checkout / "build").mkdir(parents=True)
        shutil.copy(Path(os.environ["SALTUS_SOURCE"]) / "quickstart", self.checkout)
        (self.root / "bin").mkdir()
        (self.root / "my heat.prm").touch()
        (self.root / "calls").touch()
        for program in ("cmake", "ctest", "apt-get"):
            self.stand_in(f"bin/{program}")
        self.stand_in("bin/sudo", 'exec "$@"')
        self.stand_in("bin/dpkg-query", 'case $* in *ccache|*extra) ;; *) echo installed; esac')
        self.stand_in("my checkout/build/saltus", "exit 7")

    def stand_in(self, path, ending=""):
        """Writes a program that records its name and arguments, joined by |."""
        script = self.root / path
        script.write_text('#!/bin/sh\n(IFS="|"; echo "${0##*/}|$*") >>calls\n' + ending + "\n")
        script.chmod(0o755)

    def quickstart(self, *arguments):
        environment = dict(os.environ, PATH=f"{self.root / 'bin'}:{os.environ['PATH']}",
                           DEAL_II_DIR=str(self.root))
        return subprocess.run([self.checkout / "quickstart", *arguments], cwd=self.root, text=True,
                              env=environment, capture_output=True, timeout=60)

    def calls(self, program):
        calls = [line.split("|") for line in (self.root / "calls").read_text().splitlines()]
        return [call[1:] for call in calls if call[0] == program]

    def test_builds_the_program_and_hands_over_to_it(self):
        arguments = ["my heat.prm", "--set", "Mesh/Lower corner=0, 1"]
        self.assertEqual(self.quickstart(*arguments).returncode, 7)
        self.assertEqual(self.calls("saltus"), [arguments])
        self.assertEqual(self.calls("cmake")[-1][:4],
                         ["--build", str(self.checkout / "build"), "--target", "saltus"])

    def test_runs_the_tests(self):
        self.stand_in("bin/ctest", "exit 8")
        self.assertEqual(self.quickstart("--test").returncode, 8)
        tests = [word for word in self.calls("cmake")[0] if "SALTUS_TESTS" in word]
        self.assertEqual(tests[-1], "-DSALTUS_TESTS=ON")

    def test_beside_a_deal_ii_it_names_the_mend_and_installs_nothing(self):
        self.stand_in("bin/cmake", "echo no JSON library; exit 1")
        result = self.quickstart("my heat.prm")
        self.assertEqual(result.returncode, 1)
        self.assertIn("no JSON library", result.stderr)
        self.assertIn("--install", result.stderr)
        self.assertEqual(self.calls("apt-get") + self.calls("saltus"), [])

    def test_installs_only_what_is_missing_and_says_so(self):
        result = self.quickstart("--install", "extra")
        self.assertEqual(result.returncode, 0)
        self.assertIn("ccache extra", result.stderr)
        packages = [word for word in self.calls("apt-get")[-1] if not word.startswith("-")]
        self.assertEqual(packages, ["install", "ccache", "extra"])
        self.assertEqual(bool(self.calls("sudo")), os.geteuid() != 0)

    def test_a_missing_file_is_refused_before_the_build(self):
        result = self.quickstart("typo.prm")
        self.assertEqual(result.returncode, 2)
        self.assertIn("typo.prm", result.stderr)
        self.assertEqual(self.calls("cmake"), [])
