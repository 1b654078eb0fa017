"""The tutorial's plugins build outside the tree, and do what it says."""
# ctest: slow

import math
import os
import shutil
import subprocess

from harness import SOURCE, ProgramTest


class Tutorial(ProgramTest):
    def test_follow_it(self):
        project = shutil.copytree(SOURCE / "doc" / "tutorial", self.work / "tutorial")
        for words in (["-S", ".", "-B", "build", f"-DSaltus_DIR={os.environ['SALTUS_BUILD']}"],
                      ["--build", "build", "--parallel", "2"]):
            subprocess.run(["cmake", *words], cwd=project, check=True, stdout=subprocess.DEVNULL)

        form = project / "direct-dg.prm"
        for settings in ([], ["Equation/Diffusion=1 + u^2", "Mesh/Cell shape=simplex"]):
            study = self.solve(form, *settings, "Convergence/Levels=3", command="converge", ranks=2)
            self.assertAlmostEqual(study["convergence"]["rates"]["L2"], 4, delta=0.15)
        ours = self.solve(form, command="analyze")["analysis"]
        plain = self.solve(form, "Discretization/Form=sipg", command="analyze")["analysis"]
        self.assertLess(ours["minimal_penalty"], plain["minimal_penalty"])

        # The flux is the integral of the conductivity from 0 to 2; u is 1 where 1.2 of it is used.
        result = self.solve(project / "measured.prm", ranks=2)
        self.assert_close(result["boundary_flux"]["right"], 2.95, 1e-4)
        self.assertAlmostEqual(result["postprocess"]["hot area"], 1 - 1.2 / 2.95, delta=0.01)

        self.check_tr_bdf2(project / "tr-bdf2.prm")
        self.check_bassi_rebay(project / "bassi-rebay.prm")
        self.check_tube(project / "tube.prm")

    def check_tr_bdf2(self, stepper):
        for settings in ([], ["Equation/Storage=u + u^3"]):
            study = self.solve(stepper, *settings, command="converge", ranks=2)["convergence"]
            self.assertAlmostEqual(study["rates"]["L2"], 2, delta=0.05)
            self.assertLess(study["levels"][-1]["balance"]["defect"], 1e-8)

        # An over-penalized form gives no u_t at the start, so the first step is extrapolated.
        result = self.solve(stepper, "Discretization/Form=wopsip")
        self.assertLess(result["errors"]["L2"], 2e-3)

        # L-stability: one huge step removes a mode that the trapezoidal rule would only reflect.
        result = self.solve(stepper, "Equation/Exact solution=", "Equation/Diffusion=1",
                            "Equation/Initial value=cos(pi*x)", "Time/End=1000", "Time/Step=1000")
        self.assertLess(result["solution"]["max"], 1e-3)

    def check_bassi_rebay(self, form):
        for degree in (1, 2, 3):
            study = self.solve(form, f"Discretization/Degree={degree}", "Convergence/Levels=3",
                               command="converge", ranks=3)["convergence"]
            self.assertAlmostEqual(study["rates"]["L2"], degree + 1, delta=0.15)
            self.assertAlmostEqual(study["rates"]["H1"], degree, delta=0.15)
        for mesh in (["Dimension=3", "Mesh/Local refinements=1", "Mesh/Subdivisions=2"],
                     ["Mesh/Cell shape=simplex", "Mesh/Refine where=", "Mesh/Local refinements=0"]):
            result = self.solve(form, *mesh, "Equation/Exact solution=x - y/2", ranks=2)
            self.assertLess(result["errors"]["L2"], 1e-9)
            self.assertLess(result["solver"]["newton_iterations_max"], 9)

    def check_tube(self, tube):
        ring = 2 * math.pi / math.log(2)
        for settings, exact in (([], ring), (["Dimension=1"], 1), (["Dimension=3"], 8 * math.pi),
                                (["Mesh/tube/Simplices=true"], ring)):
            result = self.solve(tube, *settings, ranks=3)
            self.assert_close(result["postprocess"]["dissipation"], exact, 5e-4)
            self.assertIn(b"gradient_norm", (self.out / "dissipation.vtu").read_bytes())
        for dimension, volume in ((2, 3 * math.pi), (3, 28 * math.pi / 3)):
            errors = [abs(self.solve(tube, "Mesh/tube/Simplices=true", "Discretization/Degree=1",
                                     f"Dimension={dimension}", "Mesh/Geometry degree=2",
                                     f"Mesh/Refinements={level}")["measure"] - volume)
                      for level in (1, 2)]
            self.assertAlmostEqual(math.log2(errors[0] / errors[1]), 4, delta=0.3)
        self.assertIn("varying degree", self.launch(tube, "Discretization/Degree=2 + (x > 0)",
                                                    status=2))
