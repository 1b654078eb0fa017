// How a LinearSolver builds the preconditioner of its route.

#include <saltus/solvers/linear_solver.h>

#include "../multigrid/band_correction.h"
#include "saddle_point.h"

#include <saltus/base/timer.h>

#include <cmath>

namespace saltus {
namespace {

std::vector<std::uint8_t> front_cells(const State &state) {
  return has_fronts(state) ? state.stabilization->front_cells : std::vector<std::uint8_t>();
}

} // namespace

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
      {.shift = ranges_.greatest_diffusivity / (extent * extent), .basis = basis});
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
  const bool is_penalty = has_own_penalty(problem_, ranges_);
  std::unique_ptr<LinearOperator> cycle;
  if (has_fronts(state_)) {
    // The faces of front cells have no terms, so the classical penalty has to stand in for all.
    const auto stable =
        std::make_shared<FaceTermOperator<double>>(problem_.space(), terms, factors);
    const OperatorFunction product([this, stable](Vector &result, const Vector &v) {
      jacobian_->vmult_without_squares(result, v);
      stable->add_squares(VectorReader<double>(problem_.unknowns(), v.data()), result.data());
    });
    cycle = with_front_band(make_multigrid(*multigrid_spaces_, state_, options), problem_, state_,
                            *jacobian_, product);
  } else {
    options.terms = terms;
    options.terms_are_penalty = is_penalty;
    options.term_factors = factors;
    cycle = make_multigrid(*multigrid_spaces_, state_, options);
  }
  saddle_point_ = std::make_shared<SaddlePointSolver>(problem_.space(), terms, std::move(cycle),
                                                      jacobian_->diagonal(), is_penalty);
}

void LinearSolver::build_multigrid() {
  const bool fronts = has_fronts(state_);
  MultigridOptions options{.shift = shift_,
                           .single_precision = suits_single_precision(ranges_) && !fronts};
  if (route().upwind_levels) {
    preconditioner_ = make_convection_multigrid(problem_, state_, options);
  } else {
    if (!multigrid_spaces_)
      multigrid_spaces_.emplace(problem_, ranges_.contact_ratios);
    options.centre_values = !fronts && is_nearly_constant_in_cells(problem_, state_);
    const bool is_penalty = has_own_penalty(problem_, ranges_);
    if (const auto &terms = jacobian_->face_terms()) {
      // On curved cells no smoother follows the functions on which jumps of derivatives vanish.
      const bool uses_multipliers =
          needs_multipliers_ ||
          (is_penalty ? !penalizes_face_means(problem_, *terms) : !problem_.space().is_affine());
      if (uses_multipliers)
        return build_saddle_point(options);
      options.terms = terms;
      options.terms_are_penalty = is_penalty;
    } else if (problem_.method().form->has_face_terms && !is_penalty) {
      options.terms = FaceTermSet::of(problem_, state_);
    }
    preconditioner_ = make_multigrid(*multigrid_spaces_, state_, options);
    // Multigrid alone copes with an epsilon down to this share of the automatic one.
    constexpr double mild_epsilon = 1e-2;
    if (problem_.problem().obstacle && ranges_.least_epsilon < mild_epsilon &&
        state_.u != nullptr && !options.terms_are_penalty)
      preconditioner_ = with_contact_band(std::move(preconditioner_), problem_, state_);
  }
  // The preconditioner may outlive this Jacobian, so it asks for the present one each time.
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
  reuse_.note_setup(state_.rate);
  preconditioner_fronts_ = front_cells(state_);
  ++statistics_.preconditioner_setups;
}

void LinearSolver::prepare(bool renew) {
  if (renew || !has_preconditioner())
    build_preconditioner();
}

bool LinearSolver::fronts_have_changed() const {
  return front_cells(state_) != preconditioner_fronts_;
}

} // namespace saltus
