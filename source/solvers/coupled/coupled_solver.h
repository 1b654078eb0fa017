#pragma once

#include "blocks.h"
#include "field_scales.h"

#include <saltus/solvers/system_solver.h>

namespace saltus {

/// GMRES on the scaled blocks of several fields.
class CoupledSolver final : public SystemSolver {
public:
  CoupledSolver(DiscreteSystem system, const States &states, const SolverSettings &settings,
                SolverStatistics &statistics);

  std::string route_text() const override;
  void linearize(const States &states, const Fields &residual) override;
  void solve(Fields &x, const Fields &right_side, double tolerance, bool tentative) override;
  double weight(std::size_t field) const override { return scales_.weight(field); }
  bool is_rounding(std::size_t field, const Vector &residual) const override {
    return scales_.is_rounding(field, residual);
  }
  double implied_step(const Fields &residual, const Fields &u, const Fields &update) const override;

private:
  enum class Preconditioning : std::uint8_t {
    factorization,
    /// Block Gauss-Seidel, with the preconditioner of each field.
    field_by_field,
    coupled_multigrid
  };
  struct Block : Coupling {
    std::unique_ptr<Jacobian> jacobian = nullptr;
  };

  void plan_routes();
  void announce_route();
  Jacobian::Options options_for(const Coupling &coupling, bool assembled) const;
  std::size_t nodes() const { return system_[0].unknowns().size(); }

  /// result += factor J x, for the couplings of a row to the fields before `end`. The vectors are
  /// over their scales.
  void add_couplings(std::size_t row, std::size_t end, double factor, const Fields &x,
                     Vector &result) const;
  void multiply(Vector &result, const Vector &x) const;
  void precondition(Vector &result, const Vector &x) const;
  Fields split(const Vector &all) const;
  Vector weighted(const Fields &residual) const;

  void build_preconditioner();
  std::unique_ptr<LinearOperator> factorize() const;
  KrylovResult iterate(Vector &x, const Vector &right_side, double tolerance, bool tentative);

  DiscreteSystem system_;
  const SolverSettings &settings_;
  SolverStatistics &statistics_;
  SolverStatistics statistics_of_fields_;
  States states_;
  std::optional<Unknowns> free_unknowns_;
  std::vector<Block> couplings_;
  FieldScales scales_;

  /// The one in use, then those left to try.
  std::vector<Preconditioning> routes_;
  std::string reason_;
  /// Null for field_by_field.
  std::unique_ptr<LinearOperator> inverse_;
  /// Whether the preconditioner is to be made anew, and whether it was made for this very Jacobian.
  bool worn_ = true, fresh_ = false;
  double prepared_rate_ = 0;
  std::uint64_t prepared_fronts_ = 0;
  /// What it took for each digit when fresh.
  double iterations_per_digit_ = 0;
};

} // namespace saltus
