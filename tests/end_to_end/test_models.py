"""Contacts, regions, coordinates, point sources and tables in one run, and their refusals."""
# ctest: slow

import shutil

from harness import ProgramTest
from model_settings import SLABS


class Models(ProgramTest):
    def assert_refused(self, text, *settings):
        self.assertIn(text, self.launch(None, *settings, status=2))

    def test_all_together_adapt_restart_and_balance(self):
        file = self.work / "c.csv"
        file.write_text("0,1\n1,2\n3,2.5\n")
        settings = [*SLABS, "Mesh/Refinements=0", "Mesh/Coordinates=cylindrical",
                    f"Table c/File={file}",
                    "Boundary left/Type=neumann", "Boundary left/Value=0", "Equation/Capacity=c(u)",
                    "Equation/Diffusion=sqrt(1 + ux^2 + uy^2)", "Interface gap/Conductance=2 + u",
                    "Material rod/Where=x < 0.25 && y < 0.25", "Material rod/Fixed value=t",
                    "Point source s/Position=0.8, 0.6", "Point source s/Rate=10*t",
                    "Adaptivity/Max unknowns=1500", "Time/Step=0.05",
                    "Output/Checkpoint interval=100"]
        whole = self.solve_cleanly(*settings, "Time/End=0.6")
        shutil.rmtree(self.out)
        self.solve_cleanly(*settings, "Time/End=0.3")
        rest = self.solve_cleanly(*settings, "Time/End=0.6", resume=True, ranks=3)
        self.assert_close(rest["balance"]["source"], whole["balance"]["source"], 1e-8)
        self.assert_close(rest["balance"]["stored"], whole["balance"]["stored"], 1e-2)
        for change in ("Interface gap/Conductance=3", "Point source s/Rate=t",
                       "Material rod/Fixed value=0",
                       "Table c/Interpolation=step", "Material good/Where=x > 0.75"):
            self.assertIn("different problem", self.launch(None, *settings, "Time/End=0.7", change,
                                                           resume=True, status=2))
        file.write_text("0,1\n1,2\n3,2.6\n")
        self.assertIn("the table c",
                      self.launch(None, *settings, "Time/End=0.7", resume=True, status=2))

    def test_refusals_name_the_cause(self):
        file = self.work / "k.csv"
        file.write_text("0,1\n1,2\n")
        self.assert_refused("not supported with an Interface", *SLABS,
                            "Interface gap/Conductance=1", "Discretization/Form=continuous")
        self.assert_refused("negative", *SLABS, "Interface gap/Conductance=-1")
        self.assert_refused("needs a Conductance", *SLABS)
        self.assert_refused("centre of no cell", "Material m/Where=x < 0.5")
        self.assert_refused("has a 'top' already", "Boundary top/Where=x < 0.5")
        self.assert_refused("not supported in 2D", "Mesh/Coordinates=spherical")
        self.assert_refused("must not be negative", "Mesh/Coordinates=cylindrical",
                            "Mesh/Geometry=ball")
        self.assert_refused("outside the domain", "Point source s/Position=2, 0",
                            "Point source s/Rate=1")
        self.assert_refused("a function 'exp' already", f"Table exp/File={file}")
        self.assert_refused("has values only from 0 to 1", f"Table k/File={file}",
                            "Table k/Outside=error",
                            "Equation/Source=k(t)", "Time/End=2", "Time/Step=0.5")
