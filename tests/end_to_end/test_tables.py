"""Laws and loads that are read from tables."""
# ctest: slow

import math

from harness import ProgramTest
from model_settings import VARIANTS


class Tables(ProgramTest):
    def test_iron_saturates_by_its_table(self):
        # Between two sheets of current, H is 5000 A/m in the iron and the air alike.
        file = self.work / "bh.csv"
        file.write_text("B [T],H [A/m]\n0,0\n0.5,100\n1,250\n1.4,900\n1.6,3000\n1.8,11000\n"
                        "2.1,90000\n12.1,8047747\n")
        size = "sqrt(1e-12 + ux^2 + uy^2)"
        for ranks, variant in VARIANTS[:3]:
            result = self.solve_cleanly(f"Table H/File={file}", "Mesh/Subdivisions=4",
                                        "Mesh/Refinements=2",
                                        "Mesh/Upper corner=0.1", "Equation/Diffusion=1/(4e-7*pi)",
                                        "Material iron/Where=x < 0.05",
                                        f"Material iron/Diffusion=H({size})/{size}",
                                        "Boundary left/Value=0", "Boundary right/Type=neumann",
                                        "Boundary right/Value=5000", *variant, ranks=ranks)
            # The slope is B: 1.65 T in the iron, by the table, and 4e-7 pi H in the air.
            self.assert_close(result["solution"]["max"], 0.05 * (1.65 + 2e-3 * math.pi), 1e-7)

    def test_steps_land_on_the_rows_of_a_table(self):
        file = self.work / "load.csv"
        file.write_text("0,0\n0.37,0\n0.3701,500\n0.3703,0\n1,0\n")
        # The area under one pulse, of which there are three.
        for interpolation, heat in (("linear", 0.075), ("step", 0.1)):
            for control in ("Time/Step=0.25", "Time/Tolerance=1e-4"):
                result = self.solve_cleanly("Dimension=1", f"Table q/File={file}",
                                            "Equation/Source=q(t)",
                                            f"Table q/Interpolation={interpolation}",
                                            "Table q/Outside=periodic",
                                            "Time/End=3", control)
                self.assert_close(result["solution"]["integral"], 3 * heat, 1e-3)
