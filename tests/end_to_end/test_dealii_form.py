"""The project of `new-plugin dealii-form` is SIPG in plain deal.II, so it must do all as sipg."""
# ctest: slow

import subprocess

from harness import SALTUS, ProgramTest

NONLINEAR = ["Mesh/Subdivisions=3", "Mesh/Refine where=x + y < 0.4", "Mesh/Local refinements=2",
             "Equation/Diffusion=if(x < 1/3, 1, 5)*(1 + u^2), 0.2; 0.1, 2 + u",
             "Equation/Convective flux=u^2, u", "Equation/Source=3 - ux",
             "Boundary left/Value=y", "Boundary top/Type=robin", "Boundary top/Coefficient=2"]
PROBLEMS = {
    "nonlinear": NONLINEAR,
    "curved": ["Dimension=3", "Mesh/Geometry=ball", "Equation/Exact solution=sin(x + y*z)"],
    "triangles": ["Mesh/Geometry=shell", "Mesh/Cell shape=simplex", "Discretization/Degree=4",
                  "Equation/Diffusion=exp(u)", "Boundary inner/Value=x", "Boundary outer/Value=0"],
    "periodic": ["Mesh/Subdivisions=4, 1", "Mesh/Periodic=y", "Equation/Source=sin(x + 2*pi*y)",
                 "Boundary left/Value=1"],
    "multigrid": ["Mesh/Subdivisions=16", "Equation/Source=1", "Boundary all/Value=0",
                  "Solver/Preconditioner=multigrid"],
    "steps": [*NONLINEAR, "Equation/Capacity=1 + u^2", "Equation/Initial value=y", "Time/End=0.1",
              "Time/Step=0.025", "Time/Scheme=sdirk"],
    "changing diffusion": ["Mesh/Subdivisions=4", "Equation/Diffusion=1 + 9*t", "Time/End=1",
                           "Time/Step=0.25", "Equation/Source=1", "Boundary all/Value=0"],
    "adaptive": ["Mesh/Geometry=L-shape", "Mesh/Refinements=1", "Equation/Source=1 + x + y/3",
                 "Boundary all/Value=0", "Adaptivity/Max unknowns=1500"],
    "front": ["Dimension=1", "Mesh/Subdivisions=20", "Equation/Storage=u + if(u > 0, 2, 0)",
              "Equation/Initial value=-0.5", "Boundary left/Value=1", "Time/End=0.1",
              "Time/Step=0.01"],
}


class DealIIForm(ProgramTest):
    def test_it_does_all_as_sipg(self):
        project = self.work / "mine"
        subprocess.run([SALTUS, "new-plugin", "dealii-form", "mine"], cwd=self.work, check=True)
        for words in (["cmake", "-S", ".", "-B", "build"], ["cmake", "--build", "build"],
                      ["ctest", "--test-dir", "build"]):
            subprocess.run(words, cwd=project, check=True, stdout=subprocess.DEVNULL)
        self.mine = [f"Plugin libraries={project}/build/libmine.so", "Discretization/Form=mine"]

        for name, settings in PROBLEMS.items():
            with self.subTest(name):
                self.compare(settings)
        self.check_analysis()
        self.check_restart()
        self.check_refusals()

    def compare(self, settings):
        """The plugin on three ranks gives what sipg gives on one."""
        plain = self.solve(None, *settings, "Solver/Operator=assembled")
        ours = self.solve(None, *settings, *self.mine, ranks=3)
        self.assertEqual(ours["solver"]["assembly"], "deal.II")
        self.assertEqual(ours.get("warnings"), plain.get("warnings"))
        for key in ("integral", "max"):
            self.assertAlmostEqual(ours["solution"][key], plain["solution"][key], delta=1e-7)
        for boundary, flux in plain["boundary_flux"].items():
            self.assertAlmostEqual(ours["boundary_flux"][boundary], flux, delta=1e-6)
        self.assertLessEqual(ours["solver"]["newton_iterations_max"],
                             plain["solver"]["newton_iterations_max"] + 2)

    def check_analysis(self):
        settings = ["Mesh/Subdivisions=3", "Boundary all/Value=0"]
        plain = self.solve(None, *settings, command="analyze")["analysis"]
        ours = self.solve(None, *settings, *self.mine, command="analyze")["analysis"]
        for key in ("inf_sup", "condition", "minimal_penalty"):
            self.assert_close(ours[key], plain[key], 1e-5)

    def check_restart(self):
        settings = [*PROBLEMS["steps"], *self.mine, "Output/Checkpoint interval=1"]
        whole = self.solve(None, *settings)
        self.solve(None, *settings, "Time/End=0.05")
        resumed = self.solve(None, *settings, resume=True, ranks=2)
        self.assert_close(resumed["solution"]["integral"], whole["solution"]["integral"], 1e-9)

    def check_refusals(self):
        triangles = ["Mesh/Subdivisions=2", "Mesh/Cell shape=simplex"]
        for settings, cause in (([*triangles, "Adaptivity/Max unknowns=500"], "hanging faces"),
                                ([*triangles, "Mesh/Periodic=x"], "periodic faces"),
                                ([*triangles, "Discretization/Degree=1 + 2*x"], "degree"),
                                (["Solver/Operator=matrix-free"], "matrix-free")):
            self.assertIn(cause, self.launch(None, *settings, *self.mine, status=2))
