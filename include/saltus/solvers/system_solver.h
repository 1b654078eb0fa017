#pragma once

#include <saltus/operators/discrete_system.h>
#include <saltus/solvers/linear_solver.h>

#include <algorithm>
#include <deque>
#include <memory>
#include <string>

namespace saltus {

/// Solves with the Jacobian of a DiscreteSystem. Each field's own block belongs to a LinearSolver,
/// which does all the work if there is only one. All is collective.
class SystemSolver {
public:
  /// The choices rest on the states given here, and on the system's values.
  static std::unique_ptr<SystemSolver> make(const DiscreteSystem &system, const States &states,
                                            const SolverSettings &settings,
                                            SolverStatistics &statistics);
  virtual ~SystemSolver() = default;

  LinearSolver &field(std::size_t index) { return fields_[index]; }
  /// Whether any field is stiff, or badly scaled: see route.h.
  bool is_stiff() const { return std::ranges::any_of(fields_, &LinearSolver::is_stiff); }
  bool is_badly_scaled() const {
    return std::ranges::any_of(fields_, &LinearSolver::is_badly_scaled);
  }

  /// The route in use and its reason, for the log.
  virtual std::string route_text() const = 0;

  /// Makes the Jacobian that of `states`, whose vectors must stay as they are until the next call.
  /// The system has the values of the states, which have these residuals.
  virtual void linearize(const States &states, const Fields &residual) = 0;
  /// Reduces the residual by `tolerance`. Throws SolverFailure if no route converges; a `tentative`
  /// solve does so early, and tries no other.
  virtual void solve(Fields &x, const Fields &right_side, double tolerance, bool tentative) = 0;

  /// The factor of a field's residual in a norm of all fields.
  virtual double weight(std::size_t /*field*/) const { return 1; }

  /// Whether a field's residual is below the rounding of what the other fields put into it.
  virtual bool is_rounding_noise(std::size_t /*field*/, const Vector & /*residual*/) const {
    return false;
  }

  /// The size of Deuflhard's simplified correction: what the last preconditioner makes of the
  /// residual of `u`. It is to be compared among iterates along `update`.
  virtual double simplified_correction(const Fields &residual, const Fields &u,
                                       const Fields &update) const = 0;

protected:
  std::deque<LinearSolver> fields_;
};

} // namespace saltus
