#include <saltus/solvers/solver_settings.h>

namespace saltus {

SolverSettings::SolverSettings(const Parameters &root) : section(root.subsection("Solver")) {
  std::string choice = "auto";
  section.add_choice(
      "Operator", choice, {"auto", "assembled", "matrix-free"},
      "How the Jacobian is applied. By default the fastest way; the log says which, and why.");
  if (choice != "auto")
    matrix_free = choice == "matrix-free";
  plugin = section.add_plugin<Preconditioner>(
      "Preconditioner", preconditioner,
      "By default the one that suits the problem, and another if that fails.",
      {"auto", "direct", "multigrid", "amg", "ilu"});
  const Range reduction{.least = 0, .most = 1, .least_excluded = true};
  section.add("Linear tolerance", linear_tolerance,
              "Relative reduction of the residual in a linear solve. Newton's method and time "
              "steps ask for less where the error is small enough.",
              reduction);
  section.add("Nonlinear tolerance", nonlinear_tolerance,
              "The error that Newton's method may leave, relative to the solution's variation.",
              reduction);
  section.add("Max linear iterations", max_linear_iterations, "In one linear solve.", {1});
  section.add("Max Newton iterations", max_newton_iterations,
              "In one nonlinear solve, not counting those in which a front advances.", {1});
  section.add("Continuation", uses_continuation,
              "Where Newton's method fails on a steady problem, approach it in a fictitious time.");
  if (matrix_free.value_or(false) && preconditioner != "auto" && preconditioner != "multigrid" &&
      !plugin)
    section.reject("Preconditioner",
                   concat(preconditioner,
                          " needs a matrix, so it is not supported with Operator = matrix-free. "
                          "Use multigrid, or Operator = assembled."));
}

} // namespace saltus
