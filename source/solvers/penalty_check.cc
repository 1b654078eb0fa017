#include <saltus/operators/jacobian.h>
#include <saltus/solvers/krylov.h>
#include <saltus/solvers/penalty_check.h>

#include <cmath>

namespace saltus {

void check_penalty(const DiscreteProblem &problem, const State &state,
                   const CoefficientRanges &ranges) {
  constexpr double rounding = 1e-9;
  // The steps of the search. On a large problem it is cut short, to stay cheap beside the solve.
  constexpr unsigned thorough_steps = 300, quick_steps = 40;
  constexpr std::uint64_t large_problem = 200000;
  const double share = ranges.least_penalty;
  if (!problem.needs_penalty() || share >= 1 - rounding)
    return;
  Method method = problem.method();
  if (!method.form->has_workers)
    method.form = make_symmetrized_form(method.form, 1);
  const DiscreteProblem diffusion =
      problem.variant(problem.problem().diffusion_only(), std::move(method));
  const Jacobian matrix(diffusion, state, {});
  const unsigned steps =
      problem.unknowns().global_size() < large_problem ? thorough_steps : quick_steps;
  if (find_negative_curvature(matrix, jacobi(matrix.diagonal()), problem.space().size(), steps))
    log::warning(problem.method().penalty_place,
                 ": the penalty is too small to be stable: the form is not positive definite, and "
                 "the result may be far off. ",
                 share > 0 ? concat("Multiply it by ", std::ceil(1 / share), ", or leave")
                           : "Leave",
                 " Penalty and Penalty factor unset. `saltus analyze` finds the least stable one.");
}

} // namespace saltus
