"""Materials, contacts between them, and regions with a fixed value."""
# ctest: slow

import math

from harness import ProgramTest
from model_settings import FORMS, MULTIGRID, SLABS, VARIANTS


def variants_and_forms(without=None):
    """The VARIANTS, which use sipg, and then each other form on one rank."""
    return VARIANTS + [(1, FORMS[form]) for form in FORMS if form not in ("sipg", without)]


def tolerance(variant):
    """The share by which a linear solution may be missed: wopsip and wopnip are not consistent."""
    return 2e-2 if any("=wop" in setting for setting in variant) else 1e-7


class Regions(ProgramTest):
    def test_a_contact_is_a_resistance_in_series(self):
        # The resistances are 0.5, 0.25 and 0.05.
        for ranks, variant in variants_and_forms(without="continuous"):
            with self.subTest(variant):
                result = self.solve_cleanly(*SLABS, "Interface gap/Conductance=4", *variant,
                                            ranks=ranks)
                self.assert_close(result["boundary_flux"]["left"], 1.25, tolerance(variant))

    def test_a_conductance_in_the_mean_of_the_sides(self):
        # The flux q solves q = 4 m (1 - 0.55 q) with the mean m = (1 - 0.45 q)/2.
        flux = (3 - math.sqrt(9 - 8 * 0.495)) / 0.99
        result = self.solve_cleanly(*SLABS, "Interface gap/Conductance=4*u",
                                    "Equation/Initial value=1 - x")
        self.assert_close(result["boundary_flux"]["left"], flux, 1e-8)
        self.assertLessEqual(result["solver"]["newton_iterations"], 6)

    def test_multigrid_takes_any_conductance_on_graded_meshes_and_ranks(self):
        graded = ["Dimension=3", "Mesh/Refinements=0", "Mesh/Local refinements=3", MULTIGRID,
                  "Mesh/Refine where=abs(x - 0.55) + abs(y - 0.4) + abs(z - 0.6) < 0.27"]
        for conductance in (1e-4, 30, 1e4, 1e7):
            for ranks, settings in ((2, ["Mesh/Refinements=4"]), (5, graded)):
                result = self.solve_cleanly(*SLABS, f"Interface gap/Conductance={conductance}",
                                            *settings, ranks=ranks)
                self.assert_close(result["boundary_flux"]["right"],
                                  -1 / (0.55 + 1 / conductance), 1e-4)
                self.assertEqual(result["solver"]["preconditioner"], "multigrid")
                # The last is thousands of times the penalty, which slows the smoother.
                if conductance < 1e7:
                    self.assertLess(result["solver"]["linear_iterations_max"], 40, conductance)

    def test_a_fixed_value_is_a_boundary_of_the_rest(self):
        settings = ["Mesh/Subdivisions=4", "Mesh/Refinements=2", "Material tip/Where=x < 0.25",
                    "Material tip/Fixed value=2 + x", "Boundary right/Value=0"]
        for ranks, variant in variants_and_forms():
            with self.subTest(variant):
                result = self.solve_cleanly(*settings, *variant, ranks=ranks)
                self.assert_close(result["boundary_flux"]["tip"], 3, tolerance(variant))
                # The integrals of 2 + x over the tip, and of 3 (1 - x) over the rest.
                self.assert_close(result["solution"]["integral"], 0.53125 + 0.84375,
                                  tolerance(variant))
        result = self.solve_cleanly(*settings, "Interface coat/Where=abs(x - 0.25) < 1e-9",
                                    "Interface coat/Conductance=4")
        self.assert_close(result["boundary_flux"]["tip"], 2.25, 1e-8)

    def test_initial_values_by_material_even_out(self):
        result = self.solve_cleanly("Mesh/Subdivisions=4", "Mesh/Refinements=1",
                                    "Material hot/Where=x < 0.25",
                                    "Material hot/Initial value=100", "Material hot/Capacity=3",
                                    "Interface gap/Where=abs(x - 0.25) < 1e-9",
                                    "Interface gap/Conductance=2",
                                    "Time/End=20", "Time/Tolerance=1e-3")
        self.assert_close(result["solution"]["min"], 50, 1e-4)
