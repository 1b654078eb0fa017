"""The report, as text and as a browser shows it."""

import os
import re
import shutil
import subprocess

from harness import SLOWDOWN, ProgramTest


class Report(ProgramTest):
    def test_the_report_opens_and_keeps_text_as_text(self):
        file = self.work / "<img src=x onerror=alert(1)>.prm"
        file.write_text("")
        self.launch(file, "Mesh/Subdivisions=4", "Equation/Source=1", "Boundary left/Value=0",
                    "Time/End=0.1", "Time/Step=0.05", "Output/Probes=0.5, 0.5")
        page = (self.out / "report.html").read_text()
        self.assertLess(len(page), 300_000)
        self.assertEqual(re.findall(r'(?:src|href)="(?!data:)', page), [])
        browser = shutil.which("chromium")
        if browser is None:
            self.skipTest("chromium is not installed")
        tree = subprocess.run(
            [browser, "--headless", "--disable-gpu", "--disable-background-networking",
             "--disable-component-update", "--disable-sync", "--no-first-run",
             *["--no-sandbox"] * (os.geteuid() == 0), f"--user-data-dir={self.work / 'browser'}",
             "--dump-dom", (self.out / "report.html").as_uri()],
            capture_output=True, text=True, timeout=120 * SLOWDOWN, check=True).stdout
        # The one image is the picture of the solution: the name of the file added none.
        self.assertEqual((tree.count("<img"), tree.count("<svg")), (1, 4))
        self.assertIn("<h1>&lt;img src=x", tree)

    def test_the_report_slices_through_the_extreme(self):
        self.solve(None, "Dimension=3", "Mesh/Subdivisions=4", "Equation/Diffusion=1e-9",
                   "Time/End=1",
                   "Equation/Source=exp(-9*((x - 0.25)^2 + (y - 0.75)^2 + (z - 1)^2))",
                   "Time/Step=0.5",
                   "Output/Interval=0.5", "Line <b>/From=0, 0, 0", "Line <b>/To=1, 1, 1", ranks=2)
        page = (self.out / "report.html").read_text()
        self.assertRegex(page, r"through the value [01]\.\d+ at \(0.25, 0.75, 1\)")
        self.assertEqual(page.count('type="radio"'), 3)
        titles = re.findall("<h2>(.*?)</h2>", page)
        order = ["Solution and mesh", "Results", "Frames", "Balance", "Line &#60;b&#62;",
                 "Mesh and solver"]
        self.assertEqual([title for title in titles if title in order], order)
