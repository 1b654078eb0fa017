#include <saltus/stabilization/stabilizer.h>

#include "cells.h"

#include <saltus/base/parallel.h>
#include <saltus/stabilization/reconstruction.h>

#include <algorithm>
#include <map>
#include <utility>

namespace saltus {

Stabilizer::Stabilizer(const DiscreteProblem &problem) : problem_(problem), factors_(problem) {
  if (treats_fronts(problem.method()) && !problem.weak_form().traits().linear &&
      !marker_.emplace(problem).applies())
    marker_.reset();
}

void Stabilizer::release_fronts() {
  current_.front_count = 0;
  current_.front_cells.clear();
}

bool Stabilizer::finds_fronts(const State &state) const {
  return marker_ && parallel::any(!marker_->find(state).empty());
}

bool Stabilizer::add_fronts(State state, Vector &u, bool trusts_smooth) {
  if (!marker_)
    return false;
  state.u = &u;
  state.stabilization = &current_;
  // The jump to a constant cell says nothing of the solution, and would mark one cell after
  // another. So the marker sees the front cells with their slopes.
  const Vector sloped = has_fronts(state) ? with_front_slopes(problem_, state) : Vector();
  state.u = has_fronts(state) ? &sloped : &u;
  const std::vector<std::uint32_t> found = marker_->find(state, trusts_smooth);
  const std::uint64_t count = parallel::sum(std::uint64_t{found.size()});
  if (count == 0)
    return false;
  const Mesh &mesh = problem_.space().mesh();
  current_.front_cells.resize(mesh.owned_count(), 0);
  for (const std::uint32_t cell : found)
    current_.front_cells[cell] = 1;
  current_.front_cells = mesh.with_ghosts(std::move(current_.front_cells));
  current_.front_count += count;
  average(u);
  return true;
}

void Stabilizer::restore_slopes(State state, Vector &u) const {
  const Space &space = problem_.space();
  std::vector<std::uint8_t> constant;
  for (std::uint32_t cell = 0; cell < space.mesh().owned_count(); ++cell)
    constant.push_back(range_of(nodal_values(space, u, cell)).width() == 0 ? 1 : 0);
  const Stabilization earlier{1, space.mesh().with_ghosts(std::move(constant)), {}};
  state.u = &u;
  state.stabilization = &earlier;
  u = with_front_slopes(problem_, state);
}

void Stabilizer::average(Vector &function) const {
  // For each element, the integrals of its basis functions over the reference cell.
  static std::map<const Element *, std::vector<double>> all_weights;
  const Space &space = problem_.space();
  for (std::uint32_t cell = 0; cell < space.mesh().owned_count(); ++cell) {
    if (!current_.is_front(cell))
      continue;
    const Element &element = space.element(cell);
    std::vector<double> &weights = all_weights[&element];
    if (weights.empty()) {
      const QuadratureRule &rule = QuadratureRule::gauss(element.shape(), element.degree());
      weights.assign(element.size(), 0.0);
      transposed(element.table(rule.points)).multiply_add(rule.weights.data(), weights.data());
    }
    const std::span<double> values = nodal_values(space, function, cell);
    // Summing differences leaves a constant exactly as it is.
    double excess = 0;
    for (std::size_t i = 0; i < values.size(); ++i)
      excess += weights[i] * (values[i] - values[0]);
    std::fill(values.begin(), values.end(), values[0] + excess / reference_volume(element.shape()));
  }
}

void Stabilizer::set_factors(State state) {
  if (std::exchange(has_factors_, true) && !factors_.follows_solution() && !factors_.follows_time())
    return;
  state.stabilization = &current_;
  current_.trace_factors = factors_.compute(state);
}

bool Stabilizer::raise_factors(State state) {
  // The trace inequality is not sharp in all cells at once, so this much too little does no harm.
  constexpr double slack = 1.25;
  if (!factors_.applies() || !factors_.follows_solution())
    return false;
  state.stabilization = &current_;
  const TraceFactors::Factors needed = factors_.compute(state);
  TraceFactors::Factors &factors = current_.trace_factors;
  bool raised = false;
  for (std::size_t face = 0; face < needed.size(); ++face)
    for (int side = 0; side < 2; ++side)
      if (needed[face][side] > slack * (factors.empty() ? 1 : factors[face][side])) {
        factors.resize(needed.size(), {1, 1});
        factors[face][side] = needed[face][side];
        raised = true;
      }
  return parallel::any(raised);
}

} // namespace saltus
