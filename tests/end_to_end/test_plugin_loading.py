"""Which libraries load, and that no code of the others runs."""

import re
import shutil
import tempfile
import unittest
from pathlib import Path

from small_programs import BUILD, build, run

# Reads each file it is given, and prints the outcome.
PROGRAM = r"""
#include <saltus/base/plugin_loader.h>
#include <saltus/input/document.h>
#include <cstdio>

int main(int argc, char **argv) {
  for (int i = 1; i < argc; ++i)
    try {
      saltus::load_default_plugins();
      const auto document = saltus::Document::read(argv[i]);
      saltus::read_root(document);
      std::printf("loaded %zu\n", document->scope.functions.count("mine"));
    } catch (const saltus::InputError &error) {
      std::printf("refused: %s\n", error.what());
    }
}
"""

# A library with this in it prints a line as soon as any of its code runs.
ANNOUNCE = r"""
#include <cstdio>
static const int announced = std::puts("its code ran");
"""

PLUGIN = ANNOUNCE + r"""
#include <saltus/expression/function.h>
struct Mine : saltus::PointFunction {
  Mine() : PointFunction(1) {}
  double value(std::span<const double> a) const override { return a[0]; }
};
SALTUS_REGISTER_FUNCTION(Mine, "mine", "The identity.");
"""


class PluginLoading(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        directory = tempfile.TemporaryDirectory(prefix="my plugins ")
        cls.addClassCleanup(directory.cleanup)
        cls.root = Path(directory.name).resolve()
        (cls.root / "lib").mkdir()
        cls.program = build(PROGRAM, cls.root / "program")
        cls.plugin = build(PLUGIN, cls.root / "lib/libmine.so", "-shared", "-fPIC", "-O2", "-s",
                           "-fdata-sections", "-Wl,--gc-sections")

    def load(self, *lists, path=""):
        """The output for one file for each list of libraries."""
        files = [self.root / f"{number}.prm" for number in range(len(lists))]
        for file, libraries in zip(files, lists):
            file.write_text(f"set Plugin libraries = {libraries}\n")
        status, output = run(self.program, *files, SALTUS_PLUGIN_PATH=path)
        self.assertEqual(status, 0, output)
        return output

    def test_a_library_loads_once_by_any_of_its_paths(self):
        (self.root / "link.so").symlink_to(self.plugin)
        output = self.load(f'lib/libmine.so, link.so, "{self.plugin}", lib/mine')
        self.assertEqual(output, "its code ran\nloaded 1\n")

    def test_the_search_path(self):
        output = self.load("", "libmine.so", path=f":{self.root}/lib")
        self.assertEqual(output, "its code ran\nloaded 1\nloaded 1\n")

    def test_a_duplicate_names_both_libraries_each_time(self):
        copy = shutil.copy(self.plugin, self.root / "copy.so")
        output = self.load("lib/libmine.so, copy.so", "copy.so")
        self.assertEqual(output.count(f"twice: by {self.plugin} and by {copy}"), 2, output)

    def test_other_builds_are_refused_before_they_run(self):
        config = (BUILD / "include/saltus/config.h").read_text()
        (self.root / "saltus").mkdir()
        macros = ("PLUGIN_INTERFACE", "DEAL_II_VERSION", "BUILD_TYPE")
        for macro in macros:
            (self.root / "saltus/config.h").write_text(re.sub(f'({macro} ")', r"\1other", config))
            build(PLUGIN, self.root / f"{macro}.so", "-shared", "-fPIC", f"-I{self.root}")
        output = self.load(*(f"{macro}.so" for macro in macros))
        self.assertEqual(len(re.findall("built for .*other.* Rebuild", output)), 3, output)
        self.assertNotIn("its code ran", output)

    def test_files_that_are_no_plugin(self):
        whole = self.plugin.read_bytes()
        cases = {"none.so": "no library none.so", "lib": "directory", "0.prm": "not a shared",
                 build(ANNOUNCE, self.root / "plain.so", "-shared", "-fPIC"): "no Saltus plugin"}
        for length in (0, 4, 40, 100, len(whole) // 2, len(whole) - 1):
            (self.root / f"cut{length}.so").write_bytes(whole[:length])
            cases[f"cut{length}.so"] = "cut off" if length > 0 else "not a shared"
        # Byte 18 of an ELF file names the processor.
        (self.root / "alien.so").write_bytes(whole[:18] + bytes([whole[18] ^ 1]) + whole[19:])
        cases["alien.so"] = "another processor"
        lines = self.load(*cases).splitlines()
        self.assertEqual(len(lines), len(cases), lines)
        for line, text in zip(lines, cases.values()):
            self.assertRegex(line, rf"refused: .*\.prm:1: Plugin libraries: .*{text}")
