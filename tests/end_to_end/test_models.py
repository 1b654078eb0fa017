"""Contacts, coordinates, regions, point sources, laws in the gradient and tables: known answers."""
# ctest: slow

import math
import shutil

from harness import ProgramTest

FORMS = {form: [f"Discretization/Form={form}"] for form in
         ("sipg", "nipg", "iipg", "baumann-oden", "multipenalty", "wopsip", "wopnip", "continuous")}
FORMS["multipenalty"].append("Discretization/multipenalty/Weights=0.1")
MULTIGRID = "Solver/Preconditioner=multigrid"
# Mostly the same problem on each shape and operator.
VARIANTS = [(1, []), (3, ["Mesh/Cell shape=simplex", MULTIGRID]),
            (2, [MULTIGRID, "Solver/Operator=assembled"]),
            (3, ["Dimension=3", "Mesh/Subdivisions=4", "Mesh/Refinements=0", MULTIGRID]),
            (1, ["Dimension=3", "Mesh/Subdivisions=4", "Mesh/Refinements=0",
                 "Mesh/Cell shape=simplex"]),
            (1, ["Dimension=1"])]
SLABS = ["Mesh/Subdivisions=4", "Mesh/Refinements=2", "Material good/Where=x > 0.5",
         "Material good/Diffusion=10", "Interface gap/Where=abs(x - 0.5) < 1e-9",
         "Boundary left/Value=1", "Boundary right/Value=0"]


class Models(ProgramTest):
    def clean(self, *settings, **options):
        result = self.solve(None, *settings, **options)
        self.assertNotIn("warnings", result)
        self.assertLess(result["balance"]["defect"], 1e-6)
        return result

    def in_all_ways(self, settings, but=""):
        """Yields each result, with the share by which a linear solution may be missed."""
        cases = VARIANTS + [(1, FORMS[form]) for form in FORMS if form not in ("sipg", but)]
        for ranks, variant in cases:
            with self.subTest(variant):
                weak = any("=wop" in setting for setting in variant)
                yield self.clean(*settings, *variant, ranks=ranks), 2e-2 if weak else 1e-7

    def refused(self, text, *settings):
        self.assertIn(text, self.launch(None, *settings, status=2))

    def test_a_contact_is_a_resistance_in_series(self):
        for result, share in self.in_all_ways([*SLABS, "Interface gap/Conductance=4"],
                                              "continuous"):
            self.assert_close(result["boundary_flux"]["left"], 1.25, share)

    def test_a_conductance_in_the_mean_of_the_sides(self):
        # The flux q solves q = 4 m (1 - 0.55 q) with the mean m = (1 - 0.45 q)/2.
        flux = (3 - math.sqrt(9 - 8 * 0.495)) / 0.99
        result = self.clean(*SLABS, "Interface gap/Conductance=4*u", "Equation/Initial value=1 - x")
        self.assert_close(result["boundary_flux"]["left"], flux, 1e-8)
        self.assertLessEqual(result["solver"]["newton_iterations"], 6)

    def test_multigrid_takes_any_conductance_on_graded_meshes_and_ranks(self):
        graded = ["Dimension=3", "Mesh/Refinements=0", "Mesh/Local refinements=3", MULTIGRID,
                  "Mesh/Refine where=abs(x - 0.55) + abs(y - 0.4) + abs(z - 0.6) < 0.27"]
        for conductance in (1e-4, 30, 1e4, 1e7):
            for ranks, settings in ((2, ["Mesh/Refinements=4"]), (5, graded)):
                result = self.clean(*SLABS, f"Interface gap/Conductance={conductance}", *settings,
                                    ranks=ranks)
                self.assert_close(result["boundary_flux"]["right"],
                                  -1 / (0.55 + 1 / conductance), 1e-4)
                self.assertEqual(result["solver"]["preconditioner"], "multigrid")
                # The last is thousands of times the penalty, which slows the smoother.
                if conductance < 1e7:
                    self.assertLess(result["solver"]["linear_iterations_max"], 40, conductance)

    def test_a_fixed_value_is_a_boundary_of_the_rest(self):
        settings = ["Mesh/Subdivisions=4", "Mesh/Refinements=2", "Material tip/Where=x < 0.25",
                    "Material tip/Fixed value=2 + x", "Boundary right/Value=0"]
        for result, share in self.in_all_ways(settings):
            self.assert_close(result["boundary_flux"]["tip"], 3, share)
            self.assert_close(result["solution"]["integral"], 0.53125 + 0.84375, share)
        result = self.clean(*settings, "Interface coat/Where=abs(x - 0.25) < 1e-9",
                            "Interface coat/Conductance=4")
        self.assert_close(result["boundary_flux"]["tip"], 2.25, 1e-8)

    def test_initial_values_by_material_even_out(self):
        result = self.clean("Mesh/Subdivisions=4", "Mesh/Refinements=1",
                            "Material hot/Where=x < 0.25",
                            "Material hot/Initial value=100", "Material hot/Capacity=3",
                            "Interface gap/Where=abs(x - 0.25) < 1e-9",
                            "Interface gap/Conductance=2",
                            "Time/End=20", "Time/Tolerance=1e-3")
        self.assert_close(result["solution"]["min"], 50, 1e-4)

    def test_rates_in_cylindrical_and_spherical_coordinates(self):
        plane = ["Mesh/Coordinates=cylindrical", "Equation/Exact solution=cos(2*x)*exp(y)"]
        line = ["Dimension=1", "Equation/Exact solution=cos(2*x)"]
        for settings, rate in [(plane, 3), ([*plane, "Mesh/Cell shape=simplex"], 3),
                               ([*plane, "Discretization/Form=continuous"], 3),
                               ([*plane, *FORMS["multipenalty"]], 3),
                               ([*plane, "Discretization/Form=wopsip"], 3),
                               ([*plane, "Discretization/Form=nipg", "Discretization/Degree=3"], 4),
                               ([*line, "Mesh/Coordinates=cylindrical"], 3),
                               ([*line, "Mesh/Coordinates=spherical", "Discretization/Degree=1"],
                                2)]:
            with self.subTest(settings):
                study = self.clean("Mesh/Subdivisions=3", "Equation/Diffusion=1 + u^2", *settings,
                                   command="converge")
                self.assertGreater(study["convergence"]["rates"]["L2"], rate - 0.25)

    def test_the_axis_takes_no_condition(self):
        for form in ("sipg", "continuous"):
            result = self.clean("Dimension=1", "Mesh/Coordinates=spherical", "Equation/Source=6",
                                "Boundary all/Value=0", f"Discretization/Form={form}")
            self.assert_close(result["solution"]["max"], 1, 1e-10)
            self.assert_close(result["boundary_flux"]["right"], -8 * math.pi, 1e-10)
        self.assertIn("on the axis", self.launch(None, "Mesh/Coordinates=cylindrical",
                                                 "Boundary left/Value=1", "Boundary top/Value=0"))

    def test_a_point_source_counts_once_and_gives_greens_function(self):
        for shape in ("hypercube", "simplex"):
            for form in ("sipg", "continuous", "multipenalty"):
                result = self.clean("Mesh/Geometry=ball", "Mesh/Refinements=3",
                                    "Boundary all/Value=0",
                                    "Point source s/Position=0, 0", "Point source s/Rate=2",
                                    "Output/Probes=0.3, 0.4", f"Mesh/Cell shape={shape}",
                                    *FORMS[form], ranks=3)
                self.assert_close(result["boundary_flux"]["boundary"], -2, 1e-7)
                self.assert_close(result["solution"]["probes"][0], math.log(2) / math.pi, 1e-3)

    def test_adaptation_is_not_trapped_by_a_point_source(self):
        for estimator in ("energy", "max-norm"):
            result = self.clean("Mesh/Geometry=ball", "Boundary all/Value=0",
                                "Point source s/Rate=2",
                                "Point source s/Position=0, 0", "Output/Probes=0.3, 0.4",
                                "Adaptivity/Max unknowns=5000", f"Adaptivity/Estimator={estimator}")
            self.assert_close(result["solution"]["probes"][0], math.log(2) / math.pi, 1e-3)

    def test_p_laplace_on_the_disc(self):
        for p in (1.5, 2.5, 4):
            exact = (p - 1) / p * 0.5 ** (1 / (p - 1)) * (1 - 0.3 ** (p / (p - 1)))
            for settings in (["Mesh/Refinements=4"], ["Mesh/Cell shape=simplex"],
                             ["Discretization/Form=continuous"], ["Discretization/Form=wopsip"],
                             ["Discretization/Form=nipg", "Discretization/Degree=3"],
                             ["Mesh/Refinements=1", "Adaptivity/Max unknowns=4000"]):
                with self.subTest(p=p, settings=settings):
                    result = self.clean("Mesh/Geometry=ball", "Mesh/Refinements=3",
                                        "Equation/Source=1",
                                        f"Equation/Diffusion=(1e-14 + ux^2 + uy^2)^({p}/2 - 1)",
                                        "Boundary all/Value=0", "Output/Probes=0.3, 0", *settings)
                    self.assert_close(result["solution"]["probes"][0], exact, 2e-3)
                    self.assertLess(result["solver"]["newton_iterations_max"], 25)

    def test_p_laplace_from_data_that_jump(self):
        for power in (-0.25, 1):
            result = self.clean("Mesh/Subdivisions=8",
                                f"Equation/Diffusion=(1e-10 + ux^2 + uy^2)^({power})",
                                "Boundary left/Value=1", "Time/End=0.03", "Time/Step=0.01")
            self.assertEqual(result["rejected_steps"], 0)

    def test_a_law_in_the_gradient_keeps_the_order(self):
        for power in (-0.25, 1):
            study = self.clean("Mesh/Subdivisions=3", "Equation/Exact solution=sin(2*x + y) + 3*x",
                               f"Equation/Diffusion=(ux^2 + uy^2)^({power})",
                               "Equation/Initial value=x",
                               command="converge")
            self.assertGreater(study["convergence"]["rates"]["L2"], 2.8)

    def test_iron_saturates_by_its_table(self):
        # Between two sheets of current, H is 5000 A/m in the iron and the air alike.
        file = self.work / "bh.csv"
        file.write_text("B [T],H [A/m]\n0,0\n0.5,100\n1,250\n1.4,900\n1.6,3000\n1.8,11000\n"
                        "2.1,90000\n12.1,8047747\n")
        size = "sqrt(1e-12 + ux^2 + uy^2)"
        for ranks, variant in VARIANTS[:3]:
            result = self.clean(f"Table H/File={file}", "Mesh/Subdivisions=4", "Mesh/Refinements=2",
                                "Mesh/Upper corner=0.1", "Equation/Diffusion=1/(4e-7*pi)",
                                "Material iron/Where=x < 0.05",
                                f"Material iron/Diffusion=H({size})/{size}",
                                "Boundary left/Value=0", "Boundary right/Type=neumann",
                                "Boundary right/Value=5000", *variant, ranks=ranks)
            self.assert_close(result["solution"]["max"], 0.05 * (1.65 + 2e-3 * math.pi), 1e-7)

    def test_steps_land_on_the_rows_of_a_table(self):
        file = self.work / "load.csv"
        file.write_text("0,0\n0.37,0\n0.3701,500\n0.3703,0\n1,0\n")
        for interpolation, heat in (("linear", 0.075), ("step", 0.1)):
            for control in ("Time/Step=0.25", "Time/Tolerance=1e-4"):
                result = self.clean("Dimension=1", f"Table q/File={file}", "Equation/Source=q(t)",
                                    f"Table q/Interpolation={interpolation}",
                                    "Table q/Outside=periodic",
                                    "Time/End=3", control)
                self.assert_close(result["solution"]["integral"], 3 * heat, 1e-3)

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
        whole = self.clean(*settings, "Time/End=0.6")
        shutil.rmtree(self.out)
        self.clean(*settings, "Time/End=0.3")
        rest = self.clean(*settings, "Time/End=0.6", resume=True, ranks=3)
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
        self.refused("not supported with an Interface", *SLABS, "Interface gap/Conductance=1",
                     "Discretization/Form=continuous")
        self.refused("negative", *SLABS, "Interface gap/Conductance=-1")
        self.refused("needs a Conductance", *SLABS)
        self.refused("centre of no cell", "Material m/Where=x < 0.5")
        self.refused("has a 'top' already", "Boundary top/Where=x < 0.5")
        self.refused("not supported in 2D", "Mesh/Coordinates=spherical")
        self.refused("must not be negative", "Mesh/Coordinates=cylindrical", "Mesh/Geometry=ball")
        self.refused("outside the domain", "Point source s/Position=2, 0", "Point source s/Rate=1")
        self.refused("a function 'exp' already", f"Table exp/File={file}")
        self.refused("has values only from 0 to 1", f"Table k/File={file}", "Table k/Outside=error",
                     "Equation/Source=k(t)", "Time/End=2", "Time/Step=0.5")
