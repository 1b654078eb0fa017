#include <saltus/solvers/system_solver.h>

#include "../coupled/coupled_solver.h"

namespace saltus {
namespace {

/// Passes everything on to the LinearSolver of the only field.
class SingleFieldSolver final : public SystemSolver {
public:
  SingleFieldSolver(const DiscreteProblem &problem, const State &state,
                    const SolverSettings &settings, SolverStatistics &statistics) {
    fields_.emplace_back(problem, state, settings, statistics);
  }

  std::string route_text() const override { return fields_[0].route().text(); }

  void linearize(const States &states, const Fields & /*residual*/) override {
    fields_[0].linearize(states[0]);
  }

  void solve(Fields &x, const Fields &right_side, double tolerance, bool tentative) override {
    x.resize(1);
    fields_[0].solve(x[0], right_side[0], tolerance, tentative);
  }

  double simplified_correction(const Fields &residual, const Fields &u,
                               const Fields & /*update*/) const override {
    Vector correction(residual[0].size());
    fields_[0].precondition(correction, residual[0], u.data());
    return correction.l2_norm();
  }
};

} // namespace

std::unique_ptr<SystemSolver> SystemSolver::make(const DiscreteSystem &system, const States &states,
                                                 const SolverSettings &settings,
                                                 SolverStatistics &statistics) {
  if (system.size() == 1)
    return std::make_unique<SingleFieldSolver>(system[0], states[0], settings, statistics);
  return std::make_unique<CoupledSolver>(system, states, settings, statistics);
}

} // namespace saltus
