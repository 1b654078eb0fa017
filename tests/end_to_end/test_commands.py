"""The commands, their files and their refusals."""

import base64
import csv
import os
import re
import shutil
import struct
import subprocess
import xml.etree.ElementTree as xml
import zlib

from harness import SALTUS, SOURCE, ProgramTest

POISSON = ["Mesh/Subdivisions=4", "Equation/Source=1", "Boundary left/Value=0"]
STEPS = ["Time/End=0.1", "Time/Step=0.05"]
REFUSALS = [
    (["Equation/Diffusion=0.8 - x"], "Diffusion: is negative"),
    ([*STEPS, "Equation/Source=log(0.07 - t)"], "t = 0.1"),
    ([*STEPS, "Equation/Initial value=sqrt(x - 0.5)"], "Initial value: is not finite"),
    (["Boundary left/Type=neumann"], "incompatible"),
    (["Boundary rigth/Value=1"], "Did you mean 'right'"),
    (["Boundary top bottom/Value=1"], "by commas"),
    (["Mesh/Refinements=25"], "memory"),
    (["Output/Probes=2, 2"], "outside the domain"),
    (["Discretization/Degree=4", "Discretization/Quadrature degree=2"], "singular"),
    (["Discretization/Mass lumping=true"], "Form = continuous"),
    (["Discretization/Form=continuous", "Discretization/Degree=1 + 2*x"], "varying degree"),
    (["Solver/Preconditioner=direct", "Solver/Operator=matrix-free"], "not supported"),
    (["Mesh/Periodic=file"], "$Periodic"),
    ([*STEPS, "Time/Scheme=dg0", "Time/Tolerance=1e-3"], "no error estimate"),
    (["Mesh/File=none.msh"], "cannot be read")]


def data_array(piece, name):
    text = piece.find(f".//DataArray[@Name='{name}']").text
    data = zlib.decompress(base64.b64decode(text[44:]))
    return struct.unpack(f"{len(data) // 8}d", data)


class Commands(ProgramTest):
    def test_bad_input_gets_one_message(self):
        for number, (settings, words) in enumerate(REFUSALS):
            with self.subTest(settings):
                ranks = 3 if number < 2 else 1
                output = self.launch(None, *POISSON, *settings, status=2, ranks=ranks)
                self.assertEqual(output.count(words), 1, output)

    def test_a_run_that_fails_says_so(self):
        for settings, words in [
                (["Equation/Source=10*exp(u)"], "did not converge"),
                (["Mesh/Cell shape=simplex", "Discretization/Form=baumann-oden",
                  "Discretization/Degree=1", "Boundary all/Value=0"], "singular")]:
            self.assertIn(words, self.launch(None, *POISSON, *settings, status=1))
            self.assertEqual(self.summary()["status"], "failed")

    def test_only_an_unstable_penalty_gets_a_warning(self):
        least = self.solve(None, *POISSON, command="analyze")["analysis"]["minimal_penalty"]
        self.assertTrue((self.out / "least-stable-mode.vtu").exists())
        for factor, warns in [(0.9, True), (1.1, False)]:
            output = self.launch(None, *POISSON, f"Discretization/Penalty={factor * least}")
            self.assertEqual("too small to be stable" in output, warns, output)

    def test_newton_starts_where_the_diffusion_vanishes(self):
        # u^2 is linear in x.
        result = self.solve(None, "Dimension=1", "Mesh/Subdivisions=16", "Equation/Diffusion=u",
                            "Boundary left/Value=1", "Boundary right/Value=2")
        self.assert_close(result["boundary_flux"]["right"], 1.5, 1e-6)

    def test_a_dirichlet_value_holds_where_the_diffusion_vanishes(self):
        # The steady state is sqrt(x (1 - x)).
        result = self.solve(None, "Dimension=1", "Mesh/Subdivisions=64", "Equation/Source=1",
                            "Equation/Diffusion=max(u, 0)", "Boundary all/Value=0", "Time/End=5",
                            "Time/Step=0.1")
        self.assert_close(result["solution"]["max"], 0.5, 2e-3)

    def test_steep_fronts_agree_with_continuous_elements(self):
        for diffusion, end in [("exp(8*u)", 0.001), ("u^2", 0.2)]:
            front = ["Dimension=1", "Mesh/Subdivisions=100", f"Equation/Diffusion={diffusion}",
                     "Boundary left/Value=1", f"Time/End={end}", f"Time/Step={end / 20}"]
            expected = self.solve(None, *front, "Discretization/Form=continuous")["solution"]
            self.assert_close(self.solve(None, *front, ranks=3)["solution"]["integral"],
                              expected["integral"], 2e-3)

    def test_a_steep_first_guess_does_not_cost_an_order(self):
        study = self.solve(None, "Dimension=1", "Mesh/Subdivisions=16", "Equation/Initial value=0",
                           "Equation/Diffusion=1 + u^2", "Equation/Exact solution=3 + sin(3*x)",
                           command="converge")["convergence"]
        self.assertAlmostEqual(study["rates"]["L2"], 3, delta=0.1)

    def test_analysis_does_not_depend_on_units(self):
        conditions = []
        for diffusion in (1e-9, 1, 1e7):
            output = self.launch(None, *POISSON, f"Equation/Diffusion={diffusion}",
                                 command="analyze")
            self.assertNotIn("singular", output)
            conditions.append(self.summary()["analysis"]["condition"])
        self.assert_close(min(conditions), max(conditions), 1e-5)

    def test_check_solves_nothing(self):
        self.assertIn("set Source = 1", self.launch(None, *POISSON, command="check"))
        self.assertFalse(self.out.exists())

    def test_a_linear_problem_is_set_up_once(self):
        solver = self.solve(None, *POISSON, "Time/End=1", "Time/Step=0.01",
                            "Time/Scheme=sdirk")["solver"]
        self.assertEqual((solver["jacobian_setups"], solver["preconditioner_setups"]), (1, 1))

    def test_converge_compares_levels_without_an_exact_solution(self):
        study = self.solve(None, *POISSON, "Equation/Source=cos(pi*y)*sin(pi*x/2)",
                           command="converge")["convergence"]
        self.assertAlmostEqual(study["rates"]["L2"], 3, delta=0.1)
        with open(self.out / "convergence.csv") as file:
            self.assertAlmostEqual(float(list(csv.DictReader(file))[-1]["L2 rate"]),
                                   study["rates"]["L2"], places=6)
        self.assertEqual((self.out / "convergence.tex").read_text().count(r"\\"), 5)

    def test_converge_by_degree_falls_exponentially(self):
        levels = self.solve(None, "Equation/Exact solution=exp(x*y)", "Convergence/Refine=degree",
                            command="converge")["convergence"]["levels"]
        for before, after in zip(levels, levels[1:]):
            self.assertLess(after["errors"]["L2"], 0.2 * before["errors"]["L2"])

    def test_one_file_a_frame_holds_the_solution_at_its_points(self):
        for shape in ("hypercube", "simplex"):
            self.launch(None, "Dimension=3", "Mesh/Subdivisions=2", f"Mesh/Cell shape={shape}",
                        "Discretization/Degree=3", "Equation/Exact solution=x*y*z + x^3", ranks=3)
            file, = self.out.glob("*.vtu")
            pieces = xml.parse(file).findall(".//Piece")
            self.assertEqual(sum(int(piece.get("NumberOfCells")) for piece in pieces),
                             self.summary()["cells"])
            for piece in pieces:
                places = data_array(piece, "Points")
                for u, x, y, z in zip(data_array(piece, "u"), *(places[d::3] for d in range(3))):
                    self.assertAlmostEqual(u, x * y * z + x ** 3, places=8)

    def test_the_report_opens_and_keeps_text_as_text(self):
        file = self.work / "<img src=x onerror=alert(1)>.prm"
        file.write_text("")
        self.launch(file, *POISSON, *STEPS, "Output/Probes=0.5, 0.5")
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
            capture_output=True, text=True, timeout=120, check=True).stdout
        self.assertEqual((tree.count("<img"), tree.count("<svg")), (1, 4))
        self.assertIn("<h1>&lt;img src=x", tree)

    def test_the_parameter_reference_is_current(self):
        reference = subprocess.run([SALTUS, "parameters", "--markdown"], capture_output=True,
                                   text=True, check=True).stdout
        self.assertEqual((SOURCE / "doc" / "parameters.md").read_text(), reference,
                         "Run: build/saltus parameters --markdown > doc/parameters.md")
