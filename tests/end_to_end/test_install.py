"""An installed tree, moved elsewhere, solves a problem and builds plugins."""
# ctest: slow

import json
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

from harness import SLOWDOWN

BUILD = Path(os.environ["SALTUS_BUILD"])


def run(*command, cwd=None):
    """Returns what a command printed; it has to succeed."""
    result = subprocess.run([str(word) for word in command], cwd=cwd, text=True,
                            timeout=600 * SLOWDOWN, stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT)
    if result.returncode != 0:
        raise AssertionError(f"{command} ended with {result.returncode}:\n{result.stdout}")
    return result.stdout


class MovedInstallation(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        directory = tempfile.TemporaryDirectory()
        cls.addClassCleanup(directory.cleanup)
        cls.root = Path(directory.name).resolve()
        run("cmake", "--install", BUILD, "--prefix", cls.root / "first place")
        cls.prefix = (cls.root / "first place").rename(cls.root / "second place")
        cls.saltus = cls.prefix / "bin" / "saltus"

    def setUp(self):
        self.work = Path(tempfile.mkdtemp(prefix="my work ", dir=self.root))

    def new_plugin(self, saltus, kind, name):
        run(saltus, "new-plugin", kind, name, cwd=self.work)
        return self.work / name

    def configure(self, project, *options):
        """Returns the directory of the Saltus package that CMake chose."""
        run("cmake", "-S", ".", "-B", "build", *options, cwd=project)
        cache = (project / "build" / "CMakeCache.txt").read_text()
        return Path(re.search(r"^Saltus_DIR:\w+=(.*)$", cache, re.MULTILINE)[1]).resolve()

    def build_and_test(self, project):
        run("cmake", "--build", "build", cwd=project)
        run("ctest", "--test-dir", "build", "--output-on-failure", "--no-tests=error", cwd=project)

    def test_uses_its_own_libraries(self):
        self.assertRegex(run("ldd", self.saltus),
                         r"libsaltus_core\S* => " + re.escape(str(self.prefix)))
        plugins = run(self.saltus, "plugins")
        self.assertIn("sipg", plugins)
        self.assertNotIn(str(BUILD), plugins)

    def test_solves_an_example(self):
        example = self.prefix / "share" / "saltus" / "prm" / self.first_example_of_readme()
        run(self.saltus, example, cwd=self.work)
        summary, = self.work.rglob("summary.json")
        self.assertEqual(json.loads(summary.read_text())["status"], "ok")

    def first_example_of_readme(self):
        readme = (self.prefix / "share" / "saltus" / "README.md").read_text()
        return re.search(r"prm/(\S+\.prm)", readme)[1]

    def test_new_plugins_pass_as_they_are(self):
        for kind in ("form", "time"):
            with self.subTest(kind):
                name = f"my-{kind}"
                project = self.new_plugin(self.saltus, kind, name)
                self.assertIn(self.prefix, self.configure(project).parents)
                self.build_and_test(project)
                self.assertIn(name, run(self.saltus, "plugins", project / f"{name}.prm"))

    def test_a_lower_order_fails_the_test_of_a_new_plugin(self):
        project = self.new_plugin(self.saltus, "form", "linear")
        problem = project / "linear.prm"
        problem.write_text(problem.read_text().replace("Degree = 2", "Degree = 1"))
        self.configure(project)
        with self.assertRaisesRegex(AssertionError, "L2 error falls at rate"):
            self.build_and_test(project)

    def test_a_plugin_builds_against_the_build_tree(self):
        project = self.new_plugin(os.environ["SALTUS"], "form", "uninstalled")
        self.assertEqual(self.configure(project), BUILD.resolve())
        self.build_and_test(project)

    def test_the_prefix_path_chooses_another_saltus(self):
        project = self.new_plugin(os.environ["SALTUS"], "form", "elsewhere")
        package = self.configure(project, f"-DCMAKE_PREFIX_PATH={self.prefix}")
        self.assertIn(self.prefix, package.parents)
