#pragma once

#include "predictor.h"
#include "stock.h"

#include <saltus/app/model.h>
#include <saltus/operators/flows.h>
#include <saltus/solvers/newton.h>
#include <saltus/stabilization/bounds.h>
#include <saltus/stabilization/shock_speed.h>
#include <saltus/time/integrator.h>

namespace saltus {

/// The discrete problem on one mesh with its solver, and what a time stepper sees of them. The
/// vectors of the stepper are packed StepVectors.
class Stage final : public SteppedSystem {
public:
  /// `ramps` is as for DiscreteProblem.
  Stage(const Model &model, std::shared_ptr<const Space> space,
        std::shared_ptr<SolverStatistics> statistics, std::vector<double> ramps = {});
  Stage(const Stage &) = delete;
  Stage &operator=(const Stage &) = delete;

  const DiscreteProblem &problem() const { return problem_; }
  const Space &space() const { return problem_.space(); }
  const std::shared_ptr<SolverStatistics> &statistics() const { return statistics_; }
  const Stock &stock() const { return stock_; }
  const FlowMeter &flow_meter() const { return flow_meter_; }
  const FrontMarker &front_marker() const {
    return front_marker_ ? *front_marker_ : front_marker_.emplace(problem_);
  }

  /// The initial value, or a steady problem's first guess.
  Vector initial_value() const;
  /// The initial value as the first vector of a stepper.
  Vector initial_state() const;
  Vector solution_in(const Vector &packed) const {
    return StepVector::solution_in(packed, space().size());
  }
  StepVector unpack(const Vector &packed) const {
    return StepVector::unpack(packed, space().size());
  }

  /// `seen_by_penalty` is the function that a u in the penalty stands for.
  void solve_steady(Vector &u, const Vector *seen_by_penalty);

  /// Whose step is being taken.
  void follow(const Integrator &integrator) { integrator_ = &integrator; }
  void solve(double t, double a, const Vector &z, Vector &u) override;
  Vector derivative(double t, const Vector &packed) override;
  std::size_t solution_size(const Vector & /*vector*/) const override { return space().size(); }
  void begin_step(const Vector &start) override;
  bool needs_monotone_step(double t, double size) override;
  void complete_step(double t, StepResult &result) override;
  bool overshoots(const Vector &result) override;
  std::optional<double> relative_error(const StepResult &result) const override;
  void cross_switch(double before, double after, Vector &solution) const override;
  std::string obstruction() const override;

  /// Brings the result of a step within the problem's bounds.
  BoundsRepair keep_bounds(Vector &packed);

  /// Where the last solve ended: its `u` satisfies the problem there. Before the first it has none.
  const State &last_solve() const { return last_; }
  /// The result of the last step, with the time derivative of the last solve.
  const State &result() const { return has_own_result_ ? result_ : last_; }
  /// Those of result().
  Flows flows() const { return has_own_result_ ? flow_meter_.measure(result_) : last_flows_; }
  /// The most front cells that a solve of the last step had.
  std::uint64_t front_cells() const { return front_cells_; }

  /// Whether the last step was taken by backward Euler, in place of the scheme.
  bool took_monotone_step() const { return monotone_step_; }

  /// After a step that was given up: as if nothing had been solved yet.
  void forget_solves() {
    last_ = {};
    has_own_result_ = false;
  }

  /// Frees the solver's memory; no solve may follow.
  void release_solver();

private:
  /// With `newton`, for the packed vectors of solve().
  void solve_with(Newton &newton, double t, double a, const Vector &z, Vector &u);
  static std::uint64_t fingerprint(const Vector &packed);
  /// Whether the core may take a step by backward Euler.
  bool may_replace_scheme() const;
  void settle(double t, Vector &combination);
  bool enters_obstacle(const Vector &combination) const;
  void set_result(double t, const Vector &packed);

  const Model &model_;
  DiscreteProblem problem_;
  std::shared_ptr<SolverStatistics> statistics_;
  Stock stock_;
  FlowMeter flow_meter_;
  ShockSpeed shock_speed_;
  mutable std::optional<FrontMarker> front_marker_;
  std::optional<Newton> newton_;
  /// For settle(), whose equations are of another kind.
  std::optional<Newton> settler_;
  SolverStatistics settler_statistics_;
  const Integrator *integrator_ = nullptr;

  /// The solution that the step starts from.
  Vector previous_;
  Predictor predictor_;
  /// To know the solves of this step again.
  std::vector<std::uint64_t> fingerprints_;
  std::uint64_t front_cells_ = 0, earlier_front_cells_ = 0;

  bool monotone_step_ = false;
  /// What the bounds or the maximum principle keep the solution to, once that was needed.
  std::optional<Interval> confines_;

  State last_, result_;
  Flows last_flows_;
  Stabilization stabilization_;
  /// The u and z of the last solve.
  StepVector last_solution_, last_offset_;
  bool has_own_result_ = false;
  Vector result_u_, result_offset_;
};

} // namespace saltus
