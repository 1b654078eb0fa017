#pragma once

#include "blocks.h"
#include "field_scales.h"

#include <saltus/solvers/system_solver.h>

namespace saltus {

/// GMRES on the blocks of several fields, with the unknowns and equations scaled by FieldScales.
/// Its long vectors hold one field after another. All is collective.
class CoupledSolver final : public SystemSolver {
public:
  CoupledSolver(DiscreteSystem system, const States &states, const SolverSettings &settings,
                SolverStatistics &statistics);

  std::string route_text() const override;
  void linearize(const States &states, const Fields &residual) override;
  void solve(Fields &x, const Fields &right_side, double tolerance, bool tentative) override;
  double weight(std::size_t field) const override { return scales_.weight(field); }
  bool is_rounding_noise(std::size_t field, const Vector &residual) const override {
    return scales_.is_rounding_noise(field, residual);
  }
  double simplified_correction(const Fields &residual, const Fields &u,
                               const Fields &update) const override;

private:
  enum class Preconditioning : std::uint8_t {
    factorization,
    /// Block Gauss-Seidel, with the preconditioner of each field.
    field_by_field,
    coupled_multigrid
  };
  /// A coupling with its Jacobian.
  struct Block : Coupling {
    std::unique_ptr<Jacobian> jacobian = nullptr;
  };

  /// Fills `routes_` from the fields' own routes and the strength of their coupling.
  void plan_routes();
  void announce_route();
  Jacobian::Options options_for(const Coupling &coupling, bool assembled) const;
  /// The number of one field's unknowns on this rank.
  std::size_t nodes() const { return system_[0].unknowns().size(); }

  /// result += factor J x, for the couplings of a row to the fields before `end`. The vectors are
  /// over their scales.
  void add_couplings(std::size_t row, std::size_t end, double factor, const Fields &x,
                     Vector &result) const;
  /// The scaled Jacobian, from changes over their scales to weighted residuals.
  void multiply(Vector &result, const Vector &x) const;
  /// The approximate inverse of multiply().
  void precondition(Vector &result, const Vector &x) const;
  /// Cuts a long vector into its fields.
  Fields split(const Vector &all) const;
  /// Joins residuals into a long vector, each equation times its weight.
  Vector weighted(const Fields &residual) const;

  void build_preconditioner();
  std::unique_ptr<LinearOperator> factorize() const;
  /// One solve on the present route, with a new preconditioner if that is due.
  KrylovResult attempt(Vector &x, const Vector &right_side, double tolerance, bool tentative);

  DiscreteSystem system_;
  const SolverSettings &settings_;
  SolverStatistics &statistics_;
  /// Keeps what the fields' own solvers do out of the log and the summary.
  SolverStatistics statistics_of_fields_;
  States states_;
  /// For a continuous form: the numbering in which the couplings act.
  std::optional<Unknowns> free_unknowns_;
  std::vector<Block> couplings_;
  FieldScales scales_;

  /// The route in use, then those left to try.
  std::vector<Preconditioning> routes_;
  std::string reason_;
  /// The preconditioner of all fields; null for field_by_field.
  std::unique_ptr<LinearOperator> inverse_;
  PreconditionerReuse reuse_;
  /// Whether the preconditioner is to be made anew before the next solve.
  bool needs_setup_ = true;
  /// The front cells of all fields at the last linearize().
  std::uint64_t front_count_ = 0;
};

} // namespace saltus
