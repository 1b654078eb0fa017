"""Every file in prm/ runs, and gives what theory says."""
# ctest: slow

import math

from harness import PRM, ProgramTest

# The rate in L2 of each file of prm/forms.
FORM_RATES = {"sipg": 3, "nipg": 4, "nipg-over-penalized": 3, "iipg": 2, "baumann-oden": 4,
              "wopsip": 3, "wopnip": 2, "multipenalty": 3, "continuous": 4, "varying-degree": 3}


class Examples(ProgramTest):
    def example(self, *settings, **options):
        """Runs the file that the calling test is named after: test_heat_sink, heat-sink.prm."""
        name = self.id().rsplit(".test_")[-1].replace("_", "-")
        result = self.solve(PRM / f"{name}.prm", *settings, **options)
        self.assertNotIn("warnings", result)
        for field in result.get("fields", {"u": result}).values():
            self.assertLess(field["balance"]["defect"], 1e-6)
        return result

    def test_every_example_has_a_test(self):
        self.assertEqual({file.stem for file in PRM.glob("forms/*.prm")}, set(FORM_RATES))
        for file in PRM.glob("*.prm"):
            self.assertTrue(hasattr(self, "test_" + file.stem.replace("-", "_")), file)

    def test_every_mesh_table_and_included_file_is_used(self):
        inputs = "".join(file.read_text() for file in PRM.rglob("*.prm"))
        for file in PRM.glob("*/*"):
            if file.suffix != ".prm":
                # A .geo file is the source of the mesh beside it.
                self.assertTrue(file.name.replace(".geo", ".msh") in inputs, file)

    def test_the_files_in_folders_run_without_warning(self):
        for file in PRM.glob("*/**/*.prm"):
            self.assertNotIn("warnings", self.solve(file), file)

    def test_forms_have_their_rates(self):
        for name, rate in FORM_RATES.items():
            with self.subTest(name):
                study = self.solve(PRM / "forms" / f"{name}.prm", command="converge")
                self.assertGreater(study["convergence"]["rates"]["L2"], rate - 0.25)

    def test_nonlinear_heat(self):
        one = self.example()
        self.assertEqual(one["solver"]["operator"], "matrix-free")
        # The plate keeps the heat it gets, but for what the rim gives off.
        supplied = 400 * math.pi * 0.05 ** 2
        self.assertTrue(0.9 < one["solution"]["integral"] / (0.8 * supplied) < 1)
        insulated = self.example("Boundary all/Coefficient=0", "Time/End=0.1", ranks=3)
        self.assert_close(insulated["solution"]["integral"], 0.1 * supplied, 1e-6)

    def test_turing(self):
        # Spots have grown, and the reaction keeps the mean of the activator.
        activator = self.example()["fields"]["a"]["solution"]
        self.assertGreater(activator["max"], 3 * activator["min"])
        self.assert_close(activator["integral"], 1, 1e-3)

    def test_joule_heating(self):
        # Kohlrausch's relation between the voltage and the peak temperature.
        self.assert_close(self.example()["fields"]["T"]["solution"]["max"],
                          math.sqrt(293 ** 2 + 0.1 ** 2 / (4 * 2.44e-8)), 1e-3)

    def test_hydrogen_trap(self):
        # The steady state: a linear profile, with the traps in equilibrium with it.
        held = 1e22 + 5e23 * (1 - math.log(21) / 20)
        self.assert_close(self.example("Time/End=3e4")["fields"]["c"]["balance"]["stored"],
                          0.5e-6 * held, 1e-3)

    def test_double_layer(self):
        # Grahame's equation for the charge of a Gouy-Chapman layer.
        charge = math.sqrt(8 * 78.5 * 8.854e-12 * 96485 * 0.025693) * math.sinh(0.0375 / 0.025693)
        self.assert_close(self.example()["fields"]["phi"]["boundary_flux"]["left"],
                          20e-9 * charge, 2e-3)

    def test_fichera(self):
        cycles = self.example()["adaptivity"]["cycles"]
        first, last = cycles[len(cycles) // 2], cycles[-1]
        rate = math.log(first["error"] / last["error"], last["unknowns"] / first["unknowns"])
        # The best rate of degree 2 is 2/3; uniform meshes have 1/3.
        self.assertGreater(rate, 0.6)

    def test_heat_sink(self):
        # The theory of thin fins, with the length corrected for the tip.
        perimeter, section = 0.106, 1.5e-4
        decay = math.sqrt(40 * perimeter / (200 * section))
        fin = 200 * section * decay * math.tanh(decay * (0.04 + section / perimeter))
        bare = 40 * (0.035 * 0.05 + 0.206 * 0.005)
        rise = 30 / (6 * fin + bare) + 30 * 0.005 / (200 * 0.053 * 0.05)
        self.assert_close(self.example()["integrals"]["mean of the base"] - 25, rise, 0.01)

    def test_freezing_ground(self):
        # Stefan's formula for the depth, from the degree-days of frost, with a term for the heat of
        # the frozen soil.
        days = [280, 288, 319, 349, 380, 410, 439]
        frost = [3 - 11 * 8 / 30, 3, 16, 20, 22, 18, 12]
        index = sum((days[i + 1] - days[i]) * (frost[i] + frost[i + 1]) / 2 for i in range(6))
        depth = math.sqrt(2 * 86400 * index / (0.3 * 334e6 / 2 + 1.9e6 * 12 / 6))
        self.assert_close(self.example()["integrals"]["frost depth"], depth, 0.02)

    def test_drip_emitter(self):
        # With Gardner's conductivity the equation is linear in exp(3 u), and has this solution for
        # a point source.
        for head, (x, y) in zip(self.example()["solution"]["probes"],
                                [(0, -0.6), (0.4, 0), (0, 0.4)]):
            r = math.hypot(x, y)
            added = 3 * 1e-3 / 3600 / (4 * math.pi * r) * math.exp(-1.5 * (r + y))
            self.assertAlmostEqual(head, math.log(math.exp(-3.6) + added / 3e-6) / 3, delta=0.003)

    def test_battery_particle(self):
        # The mean falls linearly, and the profile is a parabola once the start has faded.
        result, flux = self.example(), 1.5 / 96485
        mean = 28000 - 3 * flux * 1800 / 6e-6
        self.assert_close(result["integrals"]["mean"], mean, 1e-8)
        self.assert_close(mean - result["solution"]["probes"][0], flux * 6e-6 / (5 * 3e-14), 1e-4)

    def test_well(self):
        # Theis' solution, by the series of the exponential integral.
        for head, r in zip(self.example()["solution"]["probes"], (100, 500)):
            w = r * r * 2e-4 / (4 * 2e-3 * 86400)
            theis = -0.5772157 - math.log(w) + w - w * w / 4 + w ** 3 / 18
            self.assert_close(head, -0.01 / (4 * math.pi * 2e-3) * theis, 3e-3)

    def test_nafems_t3(self):
        # The series solution.
        self.assert_close(self.example()["solution"]["probes"][0], 36.603116, 1e-5)

    def test_nafems_t4(self):
        # The series solution.
        self.assert_close(self.example()["solution"]["probes"][0], 18.253757, 1e-5)

    def test_porous_medium(self):
        result = self.example()
        # The mass of Barenblatt's solution.
        self.assert_close(result["solution"]["integral"], 8 * math.pi, 1e-4)
        self.assertLess(result["errors"]["L2"], 0.02)
        self.assertLessEqual(result["adaptivity"]["most_unknowns"], 10000)
        self.assertGreater(result["solution"]["min"], -1e-9)

    def test_l_shape_hp(self):
        result = self.example(ranks=3)
        self.assertLess(result["errors"]["energy"], 1e-4)
        self.assertLess(result["unknowns"], 15000)

    def test_moving_front(self):
        result = self.example()
        self.assertLess(result["errors"]["energy"], 0.01)
        self.assertGreater(result["adaptivity"]["transfer_error"], 0)

    def test_moving_obstacle(self):
        result = self.example()
        self.assertLess(result["estimate"]["total"], 0.03)
        self.assert_close(result["solution"]["probes"][1], 0.5, 0.02)

    def test_membrane(self):
        result = self.example()
        self.assertLess(result["errors"]["max"], result["obstacle"]["penalty_bound"])
        self.assertLess(result["errors"]["max"], result["estimate"]["total"])

    def test_american_put(self):
        self.assert_close(self.example()["solution"]["probes"][0], 6.090371, 2e-4)

    def test_insulated_pipe(self):
        flux = self.example(ranks=3)["boundary_flux"]
        loss = 200 * math.pi / (math.log(1.2) / 15 + math.log(2 / 1.2) / 0.05)
        self.assert_close(flux["inside"], loss, 1e-3)
        self.assert_close(flux["outside"], -flux["inside"], 1e-6)

    def test_penalty_ramp(self):
        ramped = self.example()["adaptivity"]["transfer_error"]
        abrupt = self.example("Adaptivity/Penalty ramp steps=0")["adaptivity"]["transfer_error"]
        # doc/adaptivity.md promises about a hundredfold; test_discrete_solutions.py has the law.
        self.assertTrue(50 < abrupt / ramped < 200, abrupt / ramped)
