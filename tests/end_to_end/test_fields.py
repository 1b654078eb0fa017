"""Several fields, against exact solutions and conservation laws."""

import csv
import math
import shutil

import meshio
from harness import PRM, ProgramTest


def of(name, *settings):
    """Settings of a field; those without a subsection are of its Equation."""
    return [f"Field {name}/{'' if '/' in one.split('=')[0] else 'Equation/'}{one}"
            for one in settings]


EXCHANGE = ["Fields=a, b", "Mesh/Subdivisions=6", "Time/End=0.1", "Time/Step=0.005",
            "Output/Probes=0, 0.3",
            *of("a", "Source=2*b - 3*a", "Initial value=cos(pi*x)"),
            *of("b", "Source=3*a - 2*b")]
CROSS = ["Fields=a, b", "Mesh/Subdivisions=4", "Convergence/Levels=3",
         *of("a", "Diffusion=2 + a*b/4", "Cross diffusion b=a/2", "Exact solution=2 + sin(x + y)",
             "Initial value=2"),
         *of("b", "Cross diffusion a=0.2", "Exact solution=2 + cos(2*x - y)", "Initial value=2",
             "Boundary top/Type=neumann")]
REFUSALS = [
    (["Fields=" + ", ".join(f"c{i}" for i in range(17))], "more than 16"),
    (["Fields=a, x"], "already has a meaning"),
    (["Fields=a, A"], "capitals"),
    (["Fields=a, b", "Equation/Source=1"], "Field a"),
    (["Fields=a, b", *of("c", "Source=1")], "names in Fields"),
    (["Fields=a, b", *of("a", "Source=u")], "field's name"),
    (["Fields=a, b", *of("a", "Source=dx(a*b)")], "name of a field alone"),
    (["Fields=a, b", *of("a", "Initial value=b")], "not available here"),
    (["Fields=a, b", *of("a", "Cross diffusion a=1")], "Write Diffusion"),
    (["Fields=a, b", *of("a", "Obstacle=0")], "not supported with several fields"),
    (["Fields=a, b", *of("a", "Material m/Where=x < 0.5")], "top level"),
    (["Fields=a, b", *of("a", "Cross diffusion b=1", "Exact solution=x")], "'b' has none")]
# An electrode at x < 1/4 holds the potential and conducts the heat. Beyond it, phi = 4 (1 - x)/3.
ELECTRODE = ["Mesh/Subdivisions=4", "Material metal/Where=x < 0.25", "Output/Probes=0.1, 0.3",
             "Integral current/Over=metal", "Integral current/Integrand=dx(phi)*nx",
             *of("phi", "Material metal/Fixed value=1", "Boundary right/Value=0"),
             *of("T", "Source=dx(phi)^2", "Boundary left/Value=0")]


class Fields(ProgramTest):
    def clean(self, *settings, file=None, **options):
        result = self.solve(file, *settings, **options)
        self.assertNotIn("warnings", result)
        for field in result["fields"].values():
            self.assertLess(field["balance"]["defect"], 1e-5)
        return result

    def test_bad_input_is_refused(self):
        for settings, words in REFUSALS:
            with self.subTest(settings):
                self.assertIn(words, self.launch(None, *settings, status=2))
        self.assertIn("several fields", self.launch(None, *EXCHANGE, command="analyze", status=2))

    def test_one_named_field_is_the_field_u(self):
        laws = ["Diffusion=1 + u^2", "Source=5", "Boundary left/Value=1"]
        named = self.clean("Fields=T", *of("T", *(law.replace("u^2", "T^2") for law in laws)))
        plain = self.solve(None, *(law if "/" in law else "Equation/" + law for law in laws))
        self.assertEqual(named["fields"]["T"]["solution"], plain["solution"])

    def test_an_exchange_in_every_scheme_and_form(self):
        exact = 0.6 * (1 - math.exp(-0.5)) * math.exp(-0.1 * math.pi ** 2)
        for way in ("Time/Scheme=bdf", "Time/Scheme=sdirk", "Time/Scheme=crank-nicolson",
                    "Time/Tolerance=1e-5", "Discretization/Form=continuous",
                    "Discretization/Form=nipg", "Discretization/Form=wopsip",
                    "Solver/Operator=matrix-free", "Solver/Preconditioner=ilu"):
            with self.subTest(way):
                result = self.clean(*EXCHANGE, way)
                self.assert_close(result["fields"]["b"]["solution"]["probes"][0], exact, 0.01)

    def test_cross_diffusion_has_the_full_rate(self):
        for ranks, way in [(1, "Discretization/Form=continuous"), (3, "Mesh/Cell shape=simplex"),
                           (2, "Solver/Preconditioner=multigrid")]:
            with self.subTest(way):
                study = self.clean(*CROSS, way, command="converge", ranks=ranks)["convergence"]
                for name in "ab":
                    self.assertGreater(study["rates"][name]["L2"], 2.7)
                self.assertLess(study["levels"][-1]["solver"]["newton_iterations_max"], 9)

    def test_a_flow_through_layers_carries_a_constant(self):
        permeability = "if(y < 0.5 && abs(x - 0.5) < 0.25, 1e-4, 1)"
        result = self.solve(
            None, "Fields=c, p", "Mesh/Subdivisions=8", "Time/End=0.5", "Time/Step=0.1",
            *of("p", "Capacity=0", f"Diffusion={permeability}", "Boundary left/Value=1",
                "Boundary right/Value=0"),
            *of("c", "Diffusion=0", f"Cross diffusion p=c*{permeability}", "Initial value=1",
                "Boundary left/Value=1", "Boundary right/Type=outflow"))["fields"]
        for extreme in ("min", "max"):
            self.assertAlmostEqual(result["c"]["solution"][extreme], 1, places=6)
        self.assert_close(result["c"]["boundary_flux"]["right"],
                          result["p"]["boundary_flux"]["right"], 1e-6)

    def test_cahn_hilliard_grows_at_the_rate_of_its_linearization(self):
        result = self.clean(
            "Fields=c, mu", "Dimension=1", "Mesh/Subdivisions=32", "Time/End=0.05",
            "Time/Tolerance=1e-5", "Output/Probes=0",
            *of("c", "Diffusion=0", "Cross diffusion mu=1", "Initial value=1e-3*cos(2*pi*x)"),
            *of("mu", "Capacity=0", "Diffusion=0", "Cross diffusion c=-0.01",
                "Source=c^3 - c - mu"))["fields"]["c"]["solution"]
        square = 4 * math.pi ** 2
        self.assert_close(result["probes"][0], 1e-3 * math.exp(0.05 * square * (1 - square / 100)),
                          2e-3)
        self.assertAlmostEqual(result["integral"], 0, places=12)

    def test_multigrid_serves_a_stiff_reaction_in_any_units(self):
        counts = []
        for unit in (1, 1e20):
            result = self.clean(
                "Fields=a, b", "Mesh/Subdivisions=48", f"Constants=k={unit}",
                *of("a", "Source=1 + 1e6*(b/k - a)", "Boundary all/Value=0"),
                *of("b", "Diffusion=0.01", "Source=1e6*(k*a - b)"), ranks=2)
            self.assertEqual(result["solver"]["operator"], "matrix-free")
            self.assert_close(result["fields"]["b"]["solution"]["max"], 0.07367 / 1.01 * unit, 0.01)
            counts.append(result["solver"]["linear_iterations_max"])
        self.assertLess(max(counts), 15)

    def test_a_contact_of_one_field_leaves_the_other_alone(self):
        ends = ["Boundary left/Value=0", "Boundary right/Value=1"]
        result = self.clean("Fields=a, b", "Mesh/Subdivisions=4",
                            "Interface gap/Where=abs(x - 0.5) < 1e-9",
                            *of("a", *ends, "Interface gap/Conductance=4*b"), *of("b", *ends))
        self.assert_close(result["fields"]["a"]["boundary_flux"]["right"], 2 / 3, 1e-8)
        self.assert_close(result["fields"]["b"]["boundary_flux"]["right"], 1, 1e-8)

    def test_a_material_may_fix_only_some_fields(self):
        graded = ["Mesh/Refine where=y < 0.3 && x < 0.25", "Mesh/Local refinements=1"]
        for ranks, *ways in [
                (1,), (3, *graded), (3, *graded, "Discretization/Form=continuous"),
                (2, "Mesh/Cell shape=simplex", "Discretization/Form=wopnip"),
                (2, "Dimension=3", "Output/Probes=0.1, 0.3, 0.3", "Solver/Operator=matrix-free"),
                (1, "Solver/Operator=matrix-free", "Discretization/Form=continuous")]:
            for names in ("phi, T", "T, phi"):
                with self.subTest(names=names, ways=ways):
                    result = self.clean(f"Fields={names}", *ELECTRODE, *ways, ranks=ranks)
                    phi, heat = result["fields"]["phi"], result["fields"]["T"]
                    self.assert_close(phi["solution"]["probes"][0], 1, 1e-7)
                    self.assert_close(phi["boundary_flux"]["metal"], 4 / 3, 1e-7)
                    self.assert_close(result["integrals"]["current"], 4 / 3, 1e-7)
                    self.assert_close(heat["boundary_flux"]["left"], -4 / 3, 1e-7)
                    self.assert_close(heat["solution"]["max"], 1 / 3 + 1 / 2, 1e-7)

    def test_fields_that_are_fixed_in_different_materials_adapt_and_conserve(self):
        # Each field takes up from its bath what the other gives off, and a drifts along b.
        baths = ["Fields=a, b", "Mesh/Subdivisions=4", "Time/End=0.02", "Time/Step=0.002",
                 "Material hot/Where=x < 0.25", "Material cold/Where=x > 0.75",
                 "Adaptivity/Max unknowns=1500",
                 *of("a", "Material hot/Fixed value=1", "Source=b - a", "Cross diffusion b=0.1*a",
                     "Initial value=1"),
                 *of("b", "Material cold/Fixed value=1 + 10*t", "Source=a - b", "Initial value=1")]
        serial = self.clean(*baths)
        self.assertGreater(serial["adaptivity"]["mesh_changes"], 0)
        for ranks, form in [(3, "sipg"), (2, "continuous")]:
            shutil.rmtree(self.out)
            other = self.clean(*baths, f"Discretization/Form={form}", ranks=ranks)
            self.assert_close(other["fields"]["b"]["boundary_flux"]["cold"],
                              serial["fields"]["b"]["boundary_flux"]["cold"], 0.01)

    def test_joule_heating_needs_no_continuation_in_any_form(self):
        conductivity = "1e4/(1 + 0.004*(T - 293))"
        for form in ("sipg", "continuous"):
            result = self.clean(
                "Fields=V, T", "Mesh/Subdivisions=20", f"Discretization/Form={form}",
                *of("V", f"Diffusion={conductivity}", "Boundary left/Value=0.5",
                    "Boundary right/Value=0"),
                *of("T", "Diffusion=20", f"Source={conductivity}*(dx(V)^2 + dy(V)^2)",
                    "Boundary left, right/Value=293"))
            self.assertLess(result["solver"]["newton_iterations"], 8)
            # Kohlrausch: V^2/8 is the integral of the ratio of the conductivities over T.
            rise = (math.sqrt(1 + 0.008 * 500 * 0.25 / 8) - 1) / 0.004
            self.assert_close(result["fields"]["T"]["solution"]["max"] - 293, rise, 1e-3)

    def test_the_estimate_of_several_fields_has_an_effectivity(self):
        result = self.clean(*CROSS[:2], *CROSS[3:], "Adaptivity/Estimator=energy")
        self.assertTrue(1 < result["estimate"]["effectivity"] < 30, result["estimate"])

    def test_a_potential_without_a_level_gets_its_mean(self):
        result = self.clean("Fields=q, phi", "Mesh/Subdivisions=8", "Mesh/Periodic=x, y",
                            "Time/End=0.01", "Time/Step=0.001", "Output/Probes=0, 0.5",
                            *of("q", "Cross diffusion phi=10", "Initial value=cos(2*pi*x)"),
                            *of("phi", "Capacity=0", "Source=q", "Mean value=3"))
        square = 4 * math.pi ** 2
        self.assert_close(result["fields"]["phi"]["solution"]["probes"][0] - 3,
                          math.exp(-0.01 * (square + 10)) / square, 0.01)

    def test_a_melting_front_beside_a_second_field(self):
        melting = ["Storage=u + if(u > 0, 2, 0)", "Initial value=-0.5", "Boundary left/Value=1"]
        common = ["Dimension=1", "Mesh/Subdivisions=40", "Time/End=0.1", "Time/Step=0.005"]
        alone = self.solve(None, *common, *(m if "/" in m else "Equation/" + m for m in melting))
        both = self.clean(*common, "Fields=u, c", *of("u", *melting),
                          *of("c", "Diffusion=0.1 + 0.05*tanh(u)", "Source=u^2", "Lower bound=0"))
        self.assertGreater(both["stabilization"]["cells_max"], 0)
        self.assert_close(both["fields"]["u"]["balance"]["stored"], alone["balance"]["stored"],
                          1e-3)

    def test_an_adapted_run_conserves_and_resumes_on_other_ranks(self):
        file = PRM / "hydrogen-trap.prm"
        adaptive = ["Mesh/Subdivisions=8, 1", "Adaptivity/Max unknowns=1200", "Time/Step=1"]
        whole = self.clean(*adaptive, "Time/End=60", "Time/Stops=30", file=file)
        self.assertGreater(whole["adaptivity"]["mesh_changes"], 1)
        shutil.rmtree(self.out)
        self.clean(*adaptive, "Time/End=30", "Output/Checkpoint interval=99", file=file)
        self.assertIn("different problem",
                      self.launch(file, *adaptive, *of("c", "Boundary top/Type=dirichlet"),
                                  resume=True, status=2))
        resumed = self.clean(*adaptive, "Time/End=60", file=file, ranks=3, resume=True)
        self.assert_close(resumed["fields"]["c"]["balance"]["stored"],
                          whole["fields"]["c"]["balance"]["stored"], 1e-3)

    def test_hp_does_not_depend_on_the_order_of_the_fields(self):
        laws = [*of("a", "Exact solution=1 + x"), *of("b", "Exact solution=tanh(40*(x - 0.4))")]
        for estimator in ("energy", "max-norm"):
            for time in ([], ["Time/End=0.002", "Time/Step=0.001"]):
                with self.subTest(estimator=estimator, time=time):
                    first, second = (
                        self.solve(None, f"Fields={order}", "Dimension=1", "Mesh/Subdivisions=4",
                                   "Adaptivity/Strategy=hp", f"Adaptivity/Estimator={estimator}",
                                   "Adaptivity/Max unknowns=240", *laws, *time)
                        for order in ("a, b", "b, a"))
                    self.assertEqual(first["cells"], second["cells"])
                    self.assert_close(first["fields"]["b"]["errors"]["L2"],
                                      second["fields"]["b"]["errors"]["L2"], 1e-3)

    def test_a_root_in_a_cross_diffusion_bears_a_slight_undershoot(self):
        # Beside the kinks the solution dips below zero, where the power has no value.
        bump = ["Fields=a, b", "Dimension=1", "Mesh/Subdivisions=40", "Time/End=0.01",
                "Time/Step=0.001", "Output/Probes=0.4", *of("b", "Initial value=x^2"),
                *of("a", "Diffusion=0.002", "Initial value=max(0.21 - abs(x - 0.5), 0)")]
        plain, guarded = (self.clean(*bump, *of("a", f"Cross diffusion b={base}^1.5"))
                          for base in ("a", "max(a, 0)"))
        self.assertLess(plain["fields"]["a"]["solution"]["min"], 0)
        self.assert_close(plain["fields"]["a"]["solution"]["probes"][0],
                          guarded["fields"]["a"]["solution"]["probes"][0], 1e-8)

    def test_all_output_names_the_fields(self):
        result = self.clean(*EXCHANGE, "Line cut/From=0, 0.3", "Line cut/To=1, 0.3",
                            "Integral both/Integrand=x*(a + b)")
        value = result["fields"]["b"]["solution"]["probes"][0]
        with open(self.out / "history.csv") as file:
            self.assert_close(float(list(csv.DictReader(file))[-1]["fields.b.solution.probes.0"]),
                              value, 1e-9)
        with open(self.out / "line-cut.csv") as file:
            self.assert_close(float(next(csv.DictReader(file))["b"]), value, 1e-9)
        self.assert_close(result["integrals"]["both"],
                          -2 / math.pi ** 2 * math.exp(-0.1 * math.pi ** 2), 0.01)
        frame = meshio.read(sorted(self.out.glob("solution-*.vtu"))[-1]).point_data
        self.assertEqual(set(frame), {"a", "b", "flux_a", "flux_b"})
        self.assert_close(frame["b"].max(), result["fields"]["b"]["solution"]["max"], 1e-6)
        self.assertIn("b: Solution and mesh", (self.out / "report.html").read_text())
