"""Bad input is refused, and a run that fails says so, each with one message and its status."""

from harness import ProgramTest

POISSON = ["Mesh/Subdivisions=4", "Equation/Source=1", "Boundary left/Value=0"]
STEPS = ["Time/End=0.1", "Time/Step=0.05"]
# Settings that spoil POISSON, and words of the message.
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


class Refusals(ProgramTest):
    def test_bad_input_gets_one_message(self):
        for number, (settings, words) in enumerate(REFUSALS):
            with self.subTest(settings):
                # The first two show only at points of the mesh, so several ranks may find them.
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
