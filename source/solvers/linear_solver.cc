#include "multigrid/band_correction.h"
#include "saddle_point.h"

#include <saltus/base/parallel.h>
#include <saltus/base/timer.h>
#include <saltus/operators/assembly/dealii_assembly.h>
#include <saltus/solvers/linear_solver.h>

namespace saltus {
namespace {

/// The most iterations that a route gets while there is another to try.
constexpr unsigned patience = 120;

/// Its iterations are many, and a short memory costs few more.
constexpr unsigned saddle_point_restart = 30;

std::vector<std::uint8_t> front_cells(const State &state) {
  return has_fronts(state) ? state.stabilization->front_cells : std::vector<std::uint8_t>();
}

} // namespace

LinearSolver::LinearSolver(const DiscreteProblem &problem, const State &state,
                           const SolverSettings &settings, SolverStatistics &statistics)
    : problem_(problem), settings_(settings), statistics_(statistics), state_(state),
      survey_(problem, state), survey_rate_(state.rate), stiff_(saltus::is_stiff(problem, survey_)),
      badly_scaled_(saltus::is_badly_scaled(survey_)),
      routes_(plan_routes(problem, survey_, settings)) {
  announce_route();
}

void LinearSolver::announce_route() const {
  const bool is_new = route().operator_name() != statistics_.operator_name ||
                      route().name != statistics_.preconditioner_name;
  if (is_new && !statistics_.quiet)
    log::item("Solver", route().text());
  statistics_.operator_name = route().operator_name();
  statistics_.preconditioner_name = route().name;

  // Matrix-free multigrid assembles only its coarse level, with our own kernels.
  const bool has_matrix = !route().matrix_free || route().kind != Route::multigrid;
  const std::string objection = has_matrix ? assembly_objection(problem_) : "";
  const std::string assembly = has_matrix && objection.empty() ? "deal.II" : "own";
  if (has_matrix && !statistics_.quiet && (is_new || assembly != statistics_.assembly_name))
    log::item("Assembly", objection.empty() ? assembly : "own, as deal.II lacks " + objection);
  statistics_.assembly_name = assembly;
}

const Vector &LinearSolver::pin_mean(Vector basis_integrals) {
  // On constants the pin acts like `shift_` times the mass matrix, which preconditioners can take.
  // It lies well below the least other eigenvalue, and far above rounding.
  const double diffusivity =
      std::max(survey_.least_diffusivity, 1e-6 * survey_.greatest_diffusivity);
  shift_ = 0.01 * diffusivity / std::pow(problem_.space().extent(), 2);
  pin_ = std::move(basis_integrals);
  pin_ *= std::sqrt(shift_ / problem_.space().measure());
  return pin_;
}

void LinearSolver::linearize(const State &state) {
  const bool unchanged = jacobian_ && jacobian_->is_constant() && state.rate == state_.rate;
  state_ = state;
  if (unchanged) {
    // A Jacobian that has come to stay deserves a preconditioner of its own.
    if (!fresh_)
      drop_preconditioner();
    return;
  }
  build_jacobian();
  const bool other_step =
      state.rate > 2 * preconditioner_rate_ || 2 * state.rate < preconditioner_rate_;
  const bool other_fronts = parallel::any(front_cells(state) != preconditioner_fronts_);
  if (other_step || stiff_ || other_fronts || problem_.problem().obstacle ||
      problem_.space().dimension() == 1)
    drop_preconditioner();
}

bool LinearSolver::can_round_jacobian() const {
  // Rounding then leaves at most a hundredth of a residual, and as a rule far less.
  constexpr double greatest_condition = 1e5;
  return route().kind == Route::multigrid && !problem_.weak_form().traits().linear &&
         !problem_.problem().obstacle && !stiff_ && !is_badly_scaled() &&
         suits_single_precision(survey_) &&
         survey_.condition * survey_rate_ < greatest_condition * state_.rate;
}

void LinearSolver::build_jacobian() {
  const Timed timed("Jacobian");
  jacobian_.reset();
  jacobian_ =
      std::make_unique<Jacobian>(problem_, state_,
                                 Jacobian::Options{.assembled = !route().matrix_free,
                                                   .lags_large_penalty = true,
                                                   .single_precision = can_round_jacobian()});
  fresh_ = false;
  ++statistics_.jacobian_setups;
}

SparseMatrix LinearSolver::matrix() const {
  if (jacobian_->matrix() != nullptr && shift_ == 0)
    return *jacobian_->matrix();
  return assemble(problem_, state_, {.shift = shift_});
}

SparseMatrix LinearSolver::penalty_matrix(double power_reduction, const BasisChange &basis) const {
  const double extent = problem_.space().extent();
  Method method = problem_.method();
  method.penalty_power = [=](double power) { return power - power_reduction; };
  // A given sigma keeps its units, which the lower power leaves with lengths to spare.
  if (method.penalty)
    method.penalty_factor /= std::pow(extent, power_reduction);
  return assemble_penalties(
      problem_, std::move(method), state_,
      {.shift = survey_.greatest_diffusivity / (extent * extent), .basis = basis});
}

std::unique_ptr<LinearOperator> LinearSolver::factorize() const {
  const std::string advice =
      concat(problem_.weak_form().traits().linear
                 ? " The solution is not unique"
                 : " Try another Initial value. If the solution is not unique",
             ": look at the form and its degree and penalty, and for a part of the domain that no "
             "Dirichlet or Robin boundary reaches.");
  try {
    auto factors = std::make_unique<DirectSolver>(matrix());
    if (problem_.problem().steady && !stiff_ && !is_badly_scaled() && factors->is_singular())
      throw SolverFailure("The matrix is singular.");
    return factors;
  } catch (const SolverFailure &failure) {
    throw SolverFailure(failure.what() + advice);
  }
}

void LinearSolver::drop_preconditioner() {
  preconditioner_.reset();
  saddle_point_.reset();
}

void LinearSolver::build_saddle_point(MultigridOptions options) {
  const std::shared_ptr<const FaceTermSet> terms = jacobian_->face_terms();
  const std::vector<double> factors = SaddlePointSolver::stable_factors(*terms);
  const bool is_penalty = has_own_penalty(problem_, survey_);
  std::unique_ptr<LinearOperator> cycle;
  if (has_fronts(state_)) {
    // The faces of front cells have no terms, so the classical penalty has to stand in for all.
    const auto stable =
        std::make_shared<FaceTermOperator<double>>(problem_.space(), terms, factors);
    const OperatorFunction product([this, stable](Vector &result, const Vector &v) {
      jacobian_->vmult_without_squares(result, v);
      stable->add_squares(Reader<double>(problem_.unknowns(), v.data()), result.data());
    });
    cycle = with_front_band(make_multigrid(*hierarchy_, state_, options), problem_, state_,
                            *jacobian_, product);
  } else {
    options.terms = terms;
    options.terms_are_penalty = is_penalty;
    options.term_factors = factors;
    cycle = make_multigrid(*hierarchy_, state_, options);
  }
  saddle_point_ = std::make_shared<SaddlePointSolver>(problem_.space(), terms, std::move(cycle),
                                                      jacobian_->diagonal(), is_penalty);
}

void LinearSolver::build_multigrid() {
  const bool fronts = has_fronts(state_);
  MultigridOptions options{.shift = shift_,
                           .single_precision = suits_single_precision(survey_) && !fronts};
  if (route().upwind_levels) {
    preconditioner_ = make_convection_multigrid(problem_, state_, options);
  } else {
    if (!hierarchy_)
      hierarchy_.emplace(problem_, survey_.contact_ratios);
    options.centre_values = !fronts && is_nearly_constant_in_cells(problem_, state_);
    const bool is_penalty = has_own_penalty(problem_, survey_);
    if (const auto &terms = jacobian_->face_terms()) {
      // On curved cells no smoother follows the functions on which jumps of derivatives vanish.
      if (needs_multipliers_ ||
          (is_penalty ? !penalizes_face_means(problem_, *terms) : !problem_.space().is_affine()))
        return build_saddle_point(options);
      options.terms = terms;
      options.terms_are_penalty = is_penalty;
    } else if (problem_.method().form->has_face_terms && !is_penalty) {
      options.terms = FaceTermSet::of(problem_, state_);
    }
    preconditioner_ = make_multigrid(*hierarchy_, state_, options);
    // Multigrid alone copes with an epsilon down to this share of the automatic one.
    constexpr double mild_epsilon = 1e-2;
    if (problem_.problem().obstacle && survey_.least_epsilon < mild_epsilon &&
        state_.u != nullptr && !options.terms_are_penalty)
      preconditioner_ = with_contact_band(std::move(preconditioner_), problem_, state_);
  }
  // The preconditioner may outlive this Jacobian.
  const OperatorFunction product(
      [this](Vector &result, const Vector &v) { jacobian_->vmult(result, v); });
  if (fronts)
    preconditioner_ =
        with_front_band(std::move(preconditioner_), problem_, state_, *jacobian_, product);
}

void LinearSolver::build_preconditioner() {
  const Timed timed("preconditioner set-up");
  drop_preconditioner();
  switch (route().kind) {
  case Route::direct:
    preconditioner_ = factorize();
    break;
  case Route::multigrid:
    build_multigrid();
    break;
  case Route::amg:
    preconditioner_ = make_amg(matrix(), problem_.is_symmetric() && !has_fronts(state_));
    break;
  case Route::ilu:
    preconditioner_ = make_ilu(matrix());
    break;
  case Route::plugin:
    preconditioner_ = settings_.plugin->prepare(*this);
  }
  fresh_ = true;
  preconditioner_rate_ = state_.rate;
  preconditioner_fronts_ = front_cells(state_);
  ++statistics_.preconditioner_setups;
}

/// Divides each equation by its diagonal entry, so that the residual is in the units of u.
KrylovResult LinearSolver::scaled_gmres(const LinearOperator &matrix,
                                        const LinearOperator &preconditioner, Vector &x,
                                        const Vector &right_side,
                                        const KrylovControl &control) const {
  const Buffer<double> diagonal = jacobian_->diagonal();
  Vector scales(diagonal.size());
  std::transform(diagonal.begin(), diagonal.end(), scales.begin(),
                 [](double d) { return std::abs(d); });
  if (has_fronts(state_))
    state_.stabilization->flatten(problem_.space(), scales);
  // An equation that has all but vanished must not turn its rounding into the whole residual.
  const double least = 1e-14 * scales.linfty_norm() + std::numeric_limits<double>::min();
  for (double &scale : scales)
    scale = std::max(scale, least);

  const auto divide = [&](Vector &v) {
    std::transform(v.begin(), v.end(), scales.begin(), v.begin(), std::divides());
  };
  const OperatorFunction scaled_matrix([&](Vector &result, const Vector &v) {
    matrix.vmult(result, v);
    divide(result);
  });
  Vector unscaled(scales.size());
  const OperatorFunction scaled_preconditioner([&](Vector &result, const Vector &v) {
    std::transform(v.begin(), v.end(), scales.begin(), unscaled.begin(), std::multiplies());
    preconditioner.vmult(result, unscaled);
  });
  Vector scaled_right_side = right_side;
  divide(scaled_right_side);
  return gmres(scaled_matrix, scaled_preconditioner, x, scaled_right_side, control,
               restart_length(right_side.size()));
}

OperatorFunction LinearSolver::pinned_jacobian() const {
  return OperatorFunction([this](Vector &result, const Vector &v) {
    if (saddle_point_)
      jacobian_->vmult_without_squares(result, v);
    else
      jacobian_->vmult(result, v);
    if (shift_ != 0)
      result.add(pin_ * v, pin_);
  });
}

void LinearSolver::precondition(Vector &result, const Vector &residual, const Vector *u) const {
  constexpr KrylovControl rough{1e-3, saddle_point_restart};
  if (saddle_point_)
    saddle_point_->solve(pinned_jacobian(), result, residual, u, rough, saddle_point_restart);
  else
    preconditioner_->vmult(result, residual);
}

void LinearSolver::multiply(Vector &result, const Vector &x) const {
  jacobian_->vmult(result, x);
  if (shift_ != 0)
    result.add(pin_ * x, pin_);
}

void LinearSolver::prepare(bool renew) {
  if (renew || (!preconditioner_ && !saddle_point_))
    build_preconditioner();
}

KrylovResult LinearSolver::iterate(Vector &x, const Vector &right_side, double tolerance) {
  const Timed timed("linear solves");
  const OperatorFunction preconditioner([&](Vector &result, const Vector &v) {
    preconditioner_->vmult(result, v);
    if (has_fronts(state_))
      state_.stabilization->flatten(problem_.space(), result);
  });
  // Rounding in a stiff matrix's product would mislead GMRES; Newton's loop refines instead.
  const bool is_refined = is_badly_scaled() || !problem_.weak_form().traits().linear;
  if (route().kind == Route::direct && (stiff_ || (is_refined && fresh_ && shift_ == 0))) {
    x.reinit(right_side, true);
    preconditioner.vmult(x, right_side);
    return {.iterations = 1, .reduction = tolerance, .converged = std::isfinite(x.l2_norm())};
  }
  const OperatorFunction pinned = pinned_jacobian();
  KrylovControl control{tolerance, static_cast<unsigned>(settings_.max_linear_iterations), true};
  if (!fresh_)
    control.max_iterations =
        static_cast<unsigned>(10 - 3 * iterations_per_digit_ * std::log10(tolerance));
  else if (tentative_ || can_turn_to_multipliers())
    control.max_iterations = std::min(control.max_iterations, patience / 3);
  else if (routes_.size() > 1)
    control.max_iterations =
        std::min(control.max_iterations, saddle_point_ ? 4 * patience : patience);
  if (saddle_point_) {
    return saddle_point_->solve(pinned, x, right_side, state_.u, control,
                                std::min(saddle_point_restart, restart_length(right_side.size())));
  }
  const bool own_terms_are_symmetric =
      !problem_.method().form->has_own_terms() ||
      (jacobian_->face_terms() && !jacobian_->face_terms()->has_pairs);
  const bool symmetric = problem_.is_symmetric() && !has_fronts(state_) &&
                         own_terms_are_symmetric &&
                         (route().kind == Route::multigrid || route().kind == Route::amg);
  if (symmetric && definite_) {
    const KrylovResult result = conjugate_gradients(pinned, preconditioner, x, right_side, control);
    definite_ = !result.indefinite;
    if (definite_)
      return result;
  }
  if (is_badly_scaled())
    return scaled_gmres(pinned, preconditioner, x, right_side, control);
  return gmres(pinned, preconditioner, x, right_side, control, restart_length(right_side.size()));
}

bool LinearSolver::attempt(Vector &x, const Vector &right_side, double tolerance,
                           KrylovResult &result) {
  if ((!preconditioner_ && !saddle_point_) || worn_)
    build_preconditioner();
  result = iterate(x, right_side, tolerance);
  statistics_.linear_iterations += result.iterations;
  const double digits = std::max(-std::log10(std::max(result.reduction, 1e-16)), 1.0);
  if (fresh_)
    iterations_per_digit_ = result.iterations / digits;
  // Making a factorization costs as much as some tens of solves with it.
  const double allowance = route().kind == Route::direct ? 6 : 1.5;
  worn_ = result.iterations > 1.3 * iterations_per_digit_ * digits + allowance;
  if (!result.converged)
    drop_preconditioner();
  return result.converged;
}

bool LinearSolver::can_turn_to_multipliers() const {
  return route().kind == Route::multigrid && jacobian_->face_terms() && !needs_multipliers_ &&
         !saddle_point_;
}

void LinearSolver::take_next_route() {
  routes_.erase(routes_.begin());
  drop_preconditioner();
  announce_route();
  build_jacobian();
}

bool LinearSolver::solve(Vector &x, const Vector &right_side, double tolerance, bool tentative) {
  tentative_ = tentative;
  // With front cells, a form's own penalty takes several times the iterations.
  if (route().kind == Route::multigrid && routes_.size() > 1 && has_fronts(state_) &&
      has_own_penalty(problem_, survey_) && is_factorable(problem_))
    take_next_route();
  KrylovResult result;
  while (!attempt(x, right_side, tolerance, result)) {
    if (!fresh_)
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
