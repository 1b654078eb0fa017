#include "coupled_solver.h"

#include <saltus/base/assertions.h>
#include <saltus/base/text.h>
#include <saltus/base/timer.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

namespace saltus {

CoupledSolver::CoupledSolver(DiscreteSystem system, const States &states,
                             const SolverSettings &settings, SolverStatistics &statistics)
    : system_(std::move(system)), settings_(settings), statistics_(statistics), states_(states) {
  statistics_of_fields_.quiet = true;
  for (std::size_t field = 0; field < system_.size(); ++field)
    fields_.emplace_back(system_[field], states[field], settings, statistics_of_fields_);
  for (const Coupling &coupling : couplings_of(system_))
    couplings_.push_back({coupling});
  if (system_[0].is_continuous())
    free_unknowns_ = free_unknowns(system_[0], system_.space().max_degree());
  plan_routes();
  announce_route();
}

void CoupledSolver::linearize(const States &states, const Fields &residual) {
  SALTUS_ASSERT_SIZE(states.size(), fields_.size());
  const double rate = states[0].rate;
  const bool has_same_rates = std::ranges::equal(states, states_, {}, &State::rate, &State::rate);
  states_ = states;
  const std::uint64_t setups = statistics_of_fields_.jacobian_setups;
  std::uint64_t fronts = 0;
  for (std::size_t field = 0; field < fields_.size(); ++field) {
    fields_[field].linearize(states[field]);
    fronts += has_fronts(states[field]) ? states[field].stabilization->front_count : 0;
  }
  bool has_changed = statistics_of_fields_.jacobian_setups > setups;
  const Timed timed("Jacobian");
  for (Block &block : couplings_) {
    if (block.jacobian && block.jacobian->is_constant() && has_same_rates &&
        fronts + front_count_ == 0)
      continue;
    block.jacobian.reset();
    block.jacobian =
        std::make_unique<Jacobian>(system_[block.row], states[block.row],
                                   options_for(block, !settings_.matrix_free.value_or(true)));
    has_changed = true;
  }
  statistics_.jacobian_setups += has_changed ? 1 : 0;
  // A Jacobian that has come to stay deserves a preconditioner of its own.
  const bool is_outdated = has_changed ? is_stiff() : !reuse_.is_fresh();
  const bool other_fronts = std::exchange(front_count_, fronts) != fronts;
  needs_setup_ = needs_setup_ || is_outdated || reuse_.is_other_step(rate) || other_fronts;
  if (has_changed)
    reuse_.note_new_jacobian();
  if (needs_setup_ || (has_changed && system_[0].problem().steady)) {
    std::vector<NodeInverse::Diagonal> diagonals;
    for (std::size_t field = 0; field < fields_.size(); ++field)
      diagonals.push_back({field, field, fields_[field].jacobian().diagonal()});
    for (const Block &block : couplings_)
      diagonals.push_back({block.row, block.column, block.jacobian->diagonal()});
    scales_.set_diagonals(std::move(diagonals));
  }
  scales_.update(system_, states, residual);
}

Fields CoupledSolver::split(const Vector &all) const {
  SALTUS_ASSERT_SIZE(all.size(), fields_.size() * nodes());
  Fields parts(fields_.size());
  for (std::size_t field = 0; field < parts.size(); ++field) {
    parts[field].reinit(nodes(), true);
    std::copy_n(all.begin() + field * nodes(), nodes(), parts[field].begin());
  }
  return parts;
}

Vector CoupledSolver::weighted(const Fields &residual) const {
  SALTUS_ASSERT_SIZE(residual.size(), fields_.size());
  Vector all;
  all.reinit(fields_.size() * nodes(), true);
  for (std::size_t field = 0; field < fields_.size(); ++field)
    std::ranges::transform(residual[field], scales_.weights(field), all.begin() + field * nodes(),
                           std::multiplies());
  return all;
}

void CoupledSolver::add_couplings(std::size_t row, std::size_t end, double factor, const Fields &x,
                                  Vector &result) const {
  Vector product;
  product.reinit(result, true);
  for (const Block &block : couplings_)
    if (block.row == row && block.column < end) {
      block.jacobian->vmult(product, x[block.column]);
      result.add(factor * scales_.scales()[block.column] / scales_.scales()[row], product);
    }
  for (const std::uint32_t index : system_[row].unknowns().fixed())
    result[index] = 0;
}

void CoupledSolver::multiply(Vector &result, const Vector &x) const {
  const Fields parts = split(x);
  Vector product;
  product.reinit(nodes(), true);
  for (std::size_t field = 0; field < parts.size(); ++field) {
    fields_[field].multiply(product, parts[field]);
    add_couplings(field, parts.size(), 1, parts, product);
    const double scale = scales_.scales()[field];
    std::ranges::transform(product, scales_.weights(field), result.begin() + field * nodes(),
                           [=](double entry, double weight) { return scale * entry * weight; });
  }
}

void CoupledSolver::precondition(Vector &result, const Vector &x) const {
  Vector residual;
  residual.reinit(x, true);
  for (std::size_t field = 0; field < fields_.size(); ++field)
    std::transform(x.begin() + field * nodes(), x.begin() + (field + 1) * nodes(),
                   scales_.weights(field).begin(), residual.begin() + field * nodes(),
                   std::divides());
  if (inverse_)
    inverse_->vmult(result, residual);
  Fields parts = split(inverse_ ? result : residual);
  for (std::size_t field = 0; field < parts.size(); ++field) {
    parts[field] *= 1 / scales_.scales()[field];
    if (!inverse_) {
      Vector own = parts[field];
      add_couplings(field, field, -1, parts, own);
      fields_[field].precondition(parts[field], own, nullptr);
    }
    if (has_fronts(states_[field]))
      states_[field].stabilization->average_front_cells(system_.space(), parts[field]);
    std::ranges::copy(parts[field], result.begin() + field * nodes());
  }
}

KrylovResult CoupledSolver::attempt(Vector &x, const Vector &right_side, double tolerance,
                                    bool tentative) {
  // The most iterations that a route gets while there is another to try.
  constexpr unsigned route_iterations = 60;
  // The extra iterations that are cheaper than a set-up other than a factorization.
  constexpr double allowance = 2.5;
  if (needs_setup_)
    build_preconditioner();
  for (std::size_t field = 0; !inverse_ && field < fields_.size(); ++field)
    fields_[field].prepare(false);
  const Timed timed("linear solves");
  const bool is_factorized = routes_[0] == Preconditioning::factorization;
  const bool has_pin =
      std::ranges::any_of(fields_, [](const LinearSolver &field) { return field.shift() != 0; });
  KrylovResult result;
  if (is_factorized && reuse_.is_fresh() && (!has_pin || is_stiff())) {
    x.reinit(right_side, true);
    precondition(x, right_side);
    result = {.iterations = 1, .reduction = tolerance, .converged = std::isfinite(x.l2_norm())};
  } else {
    KrylovControl control{tolerance, static_cast<unsigned>(settings_.max_linear_iterations)};
    if (!reuse_.is_fresh())
      control.max_iterations = reuse_.iteration_limit(tolerance);
    else if (tentative || routes_.size() > 1)
      control.max_iterations = std::min(control.max_iterations, route_iterations);
    result =
        gmres(OperatorFunction([this](Vector &image, const Vector &v) { multiply(image, v); }),
              OperatorFunction([this](Vector &image, const Vector &v) { precondition(image, v); }),
              x, right_side, control, restart_length(right_side.size()));
  }
  statistics_.linear_iterations += result.iterations;
  const bool is_slow = reuse_.record(
      result, is_factorized ? PreconditionerReuse::factorization_allowance : allowance);
  needs_setup_ = !result.converged || is_slow;
  return result;
}

void CoupledSolver::solve(Fields &x, const Fields &right_side, double tolerance, bool tentative) {
  const Vector scaled = weighted(right_side);
  Vector solution;
  KrylovResult result;
  while (!(result = attempt(solution, scaled, tolerance, tentative)).converged) {
    if (!reuse_.is_fresh())
      continue;
    if (routes_.size() == 1 || tentative)
      throw SolverFailure(
          concat("The linear solver (", statistics_.preconditioner_name,
                 ") reduced the residual only by ", result.reduction, " in ", result.iterations,
                 " iterations. The problem may be singular or ill-posed; otherwise try "
                 "Solver/Preconditioner = direct, or more Solver/Max linear iterations."));
    routes_.erase(routes_.begin());
    reason_ = "the first choice did not converge";
    announce_route();
  }
  if (!tentative)
    statistics_.linear_iterations_max =
        std::max(statistics_.linear_iterations_max, result.iterations);
  x = split(solution);
  for (std::size_t field = 0; field < x.size(); ++field)
    x[field] *= scales_.scales()[field];
}

/// Each field counts as far as the update moves it. One that only follows the others, such as the
/// heat of a current that has just begun, must not hold them back.
double CoupledSolver::simplified_correction(const Fields &residual, const Fields & /*u*/,
                                            const Fields &update) const {
  Vector correction(fields_.size() * nodes());
  precondition(correction, weighted(residual));
  const Fields parts = split(correction);
  double sum = 0;
  for (std::size_t field = 0; field < parts.size(); ++field) {
    const double moved = update[field].linfty_norm() / scales_.scales()[field];
    sum += moved * parts[field].l2_norm() / std::pow(1 + moved, 2);
  }
  return sum;
}

} // namespace saltus
