#include <saltus/solvers/linear_solver.h>

#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>
#include <saltus/base/timer.h>
#include <saltus/operators/assembly/dealii_assembly.h>

#include <algorithm>
#include <cmath>

namespace saltus {

LinearSolver::LinearSolver(const DiscreteProblem &problem, const State &state,
                           const SolverSettings &settings, SolverStatistics &statistics)
    : problem_(problem), settings_(settings), statistics_(statistics), state_(state),
      ranges_(problem, state), ranges_rate_(state.rate), stiff_(saltus::is_stiff(problem, ranges_)),
      badly_scaled_(saltus::is_badly_scaled(ranges_)),
      routes_(plan_routes(problem, ranges_, settings)) {
  announce_route();
}

void LinearSolver::announce_route() const {
  const bool is_new = route().operator_name() != statistics_.operator_name ||
                      route().name != statistics_.preconditioner_name;
  if (is_new && !statistics_.quiet)
    log::item("Solver", route().text());
  statistics_.operator_name = route().operator_name();
  statistics_.preconditioner_name = route().name;

  const bool has_matrix = route().has_matrix();
  const std::string objection = has_matrix ? assembly_objection(problem_) : "";
  const std::string assembly = has_matrix && objection.empty() ? "deal.II" : "own";
  if (has_matrix && !statistics_.quiet && (is_new || assembly != statistics_.assembly_name))
    log::item("Assembly", objection.empty() ? assembly : "own, as deal.II lacks " + objection);
  statistics_.assembly_name = assembly;
}

const Vector &LinearSolver::pin_mean(Vector basis_integrals) {
  // On constants the pin acts like `shift_` times the mass matrix, which preconditioners can take.
  // It lies well below the least other eigenvalue, and far above rounding.
  constexpr double share_of_least_eigenvalue = 0.01, least_share_of_diffusivity = 1e-6;
  const double diffusivity = std::max(ranges_.least_diffusivity,
                                      least_share_of_diffusivity * ranges_.greatest_diffusivity);
  shift_ = share_of_least_eigenvalue * diffusivity / std::pow(problem_.space().extent(), 2);
  pin_ = std::move(basis_integrals);
  pin_ *= std::sqrt(shift_ / problem_.space().measure());
  return pin_;
}

void LinearSolver::linearize(const State &state) {
  const bool unchanged = jacobian_ && jacobian_->is_constant() && state.rate == state_.rate;
  state_ = state;
  if (unchanged) {
    // A Jacobian that has come to stay deserves a preconditioner of its own.
    if (!reuse_.is_fresh())
      drop_preconditioner();
    return;
  }
  build_jacobian();
  const bool other_fronts = parallel::any(fronts_have_changed());
  // Stiff terms and a contact set change the Jacobian too much, and in 1D a set-up is cheap.
  const bool never_reuses =
      stiff_ || problem_.problem().obstacle || problem_.space().dimension() == 1;
  if (reuse_.is_other_step(state.rate) || other_fronts || never_reuses)
    drop_preconditioner();
}

bool LinearSolver::can_round_jacobian() const {
  // Rounding then leaves at most a hundredth of a residual, and as a rule far less.
  constexpr double greatest_condition = 1e5;
  return route().kind == Route::multigrid && !problem_.weak_form().traits().linear &&
         !problem_.problem().obstacle && !stiff_ && !is_badly_scaled() &&
         suits_single_precision(ranges_) &&
         ranges_.diffusion_dominance * ranges_rate_ < greatest_condition * state_.rate;
}

void LinearSolver::build_jacobian() {
  const Timed timed("Jacobian");
  jacobian_.reset();
  jacobian_ =
      std::make_unique<Jacobian>(problem_, state_,
                                 Jacobian::Options{.assembled = !route().matrix_free,
                                                   .lags_large_penalty = true,
                                                   .single_precision = can_round_jacobian()});
  reuse_.note_new_jacobian();
  ++statistics_.jacobian_setups;
}

KrylovResult LinearSolver::attempt(Vector &x, const Vector &right_side, double tolerance,
                                   bool tentative) {
  // The extra iterations that are cheaper than a set-up other than a factorization.
  constexpr double allowance = 1.5;
  prepare(needs_setup_);
  const KrylovResult result = iterate(x, right_side, tolerance, tentative);
  statistics_.linear_iterations += result.iterations;
  needs_setup_ = reuse_.record(result, route().kind == Route::direct
                                           ? PreconditionerReuse::factorization_allowance
                                           : allowance);
  if (!result.converged)
    drop_preconditioner();
  return result;
}

bool LinearSolver::can_turn_to_multipliers() const {
  return route().kind == Route::multigrid && jacobian_->face_terms() && !needs_multipliers_ &&
         !saddle_point_;
}

void LinearSolver::take_next_route() {
  SALTUS_ASSERT(routes_.size() > 1);
  routes_.erase(routes_.begin());
  drop_preconditioner();
  announce_route();
  build_jacobian();
}

bool LinearSolver::solve(Vector &x, const Vector &right_side, double tolerance, bool tentative) {
  SALTUS_ASSERT(jacobian_ != nullptr);
  SALTUS_ASSERT_SIZE(right_side.size(), problem_.unknowns().size());
  // With front cells, a form's own penalty takes several times the iterations.
  if (route().kind == Route::multigrid && routes_.size() > 1 && has_fronts(state_) &&
      has_own_penalty(problem_, ranges_) && is_factorable(problem_))
    take_next_route();
  KrylovResult result;
  // After a failure try, in this order: a fresh preconditioner, multipliers, and the next route.
  while (!(result = attempt(x, right_side, tolerance, tentative)).converged) {
    if (!reuse_.is_fresh())
      continue;
    if (can_turn_to_multipliers()) {
      needs_multipliers_ = true;
      continue;
    }
    if (routes_.size() == 1 || tentative)
      throw SolverFailure(
          concat("The linear solver (", route().name, ") reduced the residual only by ",
                 result.reduction, " in ", result.iterations,
                 " iterations. The problem may be singular or ill-posed; otherwise try "
                 "another Solver/Preconditioner, or more Solver/Max linear iterations."));
    take_next_route();
  }
  if (!tentative)
    statistics_.linear_iterations_max =
        std::max(statistics_.linear_iterations_max, result.iterations);
  // Refining with factors costs little, and shows what rounding has done.
  const bool cheap_to_check = route().kind == Route::direct && problem_.problem().steady;
  return !stiff_ && !is_badly_scaled() && !result.stalled && !cheap_to_check;
}

} // namespace saltus
