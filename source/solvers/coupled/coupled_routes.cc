// How a CoupledSolver chooses and makes its preconditioner.

#include "coupled_solver.h"

#include <saltus/base/log.h>
#include <saltus/base/timer.h>
#include <saltus/operators/assembly/dealii_assembly.h>

#include <algorithm>
#include <array>
#include <utility>

namespace saltus {

void CoupledSolver::plan_routes() {
  using enum Preconditioning;
  const auto direct = std::ranges::find(
      fields_, Route::direct, [](const LinearSolver &field) { return field.route().kind; });
  const bool is_automatic =
      settings_.preconditioner == "auto" && !settings_.matrix_free.value_or(false);
  const bool may_factorize = is_automatic && is_factorable(system_[0], system_.size());
  if (settings_.preconditioner == "direct" || (may_factorize && direct != fields_.end())) {
    routes_ = {factorization};
    reason_ = direct->route().reason;
    return;
  }
  const Method &method = system_[0].method();
  bool share_all_faces = system_[0].problem().interfaces.empty();
  for (std::size_t field = 0; field < system_.size(); ++field)
    share_all_faces = share_all_faces && !system_[field].problem().own_mesh;
  const bool all_use_diffusion_levels = std::ranges::all_of(fields_, [](const LinearSolver &field) {
    return field.route().kind == Route::multigrid && !field.route().upwind_levels;
  });
  const bool suits_coupled_multigrid =
      all_use_diffusion_levels && !method.form->has_own_terms() && share_all_faces;
  const bool is_strong = is_strongly_coupled(system_, states_);
  reason_ = is_strong ? "the fields are strongly coupled" : "the fields are weakly coupled";
  if (is_strong && !suits_coupled_multigrid && may_factorize) {
    routes_ = {factorization};
    return;
  }
  routes_ = {field_by_field};
  if (suits_coupled_multigrid)
    routes_.insert(is_strong ? routes_.begin() : routes_.end(), coupled_multigrid);
  if (may_factorize)
    routes_.push_back(factorization);
}

std::string CoupledSolver::route_text() const {
  const std::array how{"of all fields", "for one field after another", "on all fields at once"};
  return concat(statistics_.operator_name, " operator, ", statistics_.preconditioner_name, " ",
                how[static_cast<int>(routes_[0])], " (", reason_, ")");
}

void CoupledSolver::announce_route() {
  const bool factorizes = routes_[0] == Preconditioning::factorization;
  const Route &first = fields_[0].route();
  statistics_.operator_name = factorizes ? "assembled" : first.operator_name();
  statistics_.preconditioner_name = factorizes ? "direct" : first.name;
  const bool has_matrix = factorizes || first.has_matrix();
  statistics_.assembly_name =
      has_matrix && assembly_objection(system_[0]).empty() ? "deal.II" : "own";
  if (std::exchange(statistics_.coupled_route, route_text()) != route_text() && !statistics_.quiet)
    log::item("Solver", route_text());
}

Jacobian::Options CoupledSolver::options_for(const Coupling &coupling, bool assembled) const {
  return {.assembled = assembled,
          .purpose = coupling.purpose,
          .lags_large_penalty = !assembled && fields_[coupling.row].route().matrix_free,
          .unknowns = free_unknowns_ ? &*free_unknowns_ : nullptr,
          .column_stabilization = states_[coupling.column].stabilization};
}

std::unique_ptr<LinearOperator> CoupledSolver::factorize() const {
  std::vector<MatrixBlock> blocks;
  std::vector<const Unknowns *> unknowns;
  for (std::size_t field = 0; field < system_.size(); ++field) {
    blocks.push_back({field, field, fields_[field].matrix()});
    unknowns.push_back(&system_[field].unknowns());
  }
  for (const Block &block : couplings_)
    blocks.push_back(
        {block.row, block.column,
         block.jacobian->matrix() != nullptr
             ? *block.jacobian->matrix()
             : assemble(system_[block.row], states_[block.row], options_for(block, true))});
  try {
    auto factors =
        std::make_unique<BlockInverse>(std::move(blocks), unknowns, scales_.scales(), true);
    if (system_[0].problem().steady && !is_stiff() && !is_badly_scaled() && factors->is_singular())
      throw SolverFailure("The matrix is singular.");
    return factors;
  } catch (const SolverFailure &failure) {
    throw SolverFailure(concat(
        failure.what(),
        " Try other Initial values. If the solution is not unique, look for a field, or a sum of "
        "fields, whose level no Dirichlet or Robin boundary fixes."));
  }
}

void CoupledSolver::build_preconditioner() {
  inverse_.reset();
  if (routes_[0] == Preconditioning::field_by_field) {
    for (LinearSolver &field : fields_)
      field.prepare(true);
  } else {
    const Timed timed("preconditioner set-up");
    std::vector<double> shifts;
    for (const LinearSolver &field : fields_)
      shifts.push_back(field.shift());
    inverse_ = routes_[0] == Preconditioning::factorization
                   ? factorize()
                   : make_coupled_multigrid(system_, states_, scales_.scales(), shifts);
  }
  needs_setup_ = false;
  reuse_.note_setup(states_[0].rate);
  ++statistics_.preconditioner_setups;
}

} // namespace saltus
