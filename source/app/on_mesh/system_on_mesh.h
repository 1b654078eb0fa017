#pragma once

#include "field_on_mesh.h"

#include <saltus/app/model.h>
#include <saltus/solvers/newton.h>
#include <saltus/stabilization/bounds.h>
#include <saltus/time/integrator.h>

namespace saltus {

/// The discrete problems on one mesh with their solver, and what a time stepper sees of them. The
/// vectors of the stepper are packed StepVectors. After a step, the system has the values of its
/// result.
class SystemOnMesh final : public SteppedSystem {
public:
  /// `ramps` is as for DiscreteProblem.
  SystemOnMesh(const Model &model, const std::shared_ptr<const Space> &space,
        std::shared_ptr<SolverStatistics> statistics, const std::vector<double> &ramps = {});
  SystemOnMesh(const SystemOnMesh &) = delete;
  SystemOnMesh &operator=(const SystemOnMesh &) = delete;

  const DiscreteSystem &system() const { return system_; }
  /// That of the first field, for what all share.
  const DiscreteProblem &problem() const { return system_[0]; }
  const Space &space() const { return system_.space(); }
  const FieldOnMesh &field(std::size_t index) const { return fields_[index]; }
  const std::shared_ptr<SolverStatistics> &statistics() const { return statistics_; }

  /// The initial values, or a steady problem's first guess. They become the system's values.
  Fields initial_value() const;
  /// The same as the first vector of a stepper, with elliptic fields solved for.
  Vector initial_state() const;

  /// `seen_by_penalty` is the function that a u in the penalty stands for.
  void solve_steady(Fields &u, const Fields *seen_by_penalty);

  /// Whose step is being taken.
  void follow(const Integrator &integrator) { integrator_ = &integrator; }

  void solve(double t, double a, const Vector &z, Vector &u) override;
  Vector derivative(double t, const Vector &packed) override;

  std::size_t field_count() const override { return fields_.size(); }
  bool has_own_error(std::size_t field) const override;
  std::size_t solution_size(const Vector & /*vector*/) const override { return space().size(); }
  void begin_step(const Vector &start) override;
  bool needs_monotone_step(double t, double size) override;
  void complete_step(double t, StepResult &result) override;
  bool overshoots(const Vector &result) override;
  std::optional<double> relative_error(const StepResult &result, std::size_t field) const override;
  void cross_switch(double before, double after, Vector &solution) const override;
  std::string obstruction() const override;

  /// Brings the result of a step within each field's bounds.
  std::vector<BoundsRepair> keep_bounds(Vector &packed);

  /// Those of each FieldOnMesh.
  States last_solves() const;
  States results() const;

  /// After a step that was given up: as if nothing had been solved yet.
  void forget_solves();

  /// Frees the solver's memory; no solve may follow.
  void release_solver();

private:
  void solve_elliptic_fields(Fields &u) const;
  /// With `newton`, for the packed vectors of solve().
  void solve_with(Newton &newton, double t, double a, const Vector &z, Vector &u);
  /// Replaces a first guess by one from a longer memory, if there is one.
  void predict(const Newton &newton, const States &states, double t, Fields &guess) const;
  static std::uint64_t hash_of(const Vector &packed);
  /// Whether the core may take a step by backward Euler for a field's sake.
  bool may_replace_scheme(const FieldOnMesh &field) const;
  bool overshoots(std::size_t index, const Vector &u);
  void recover_from_storage(double t, Vector &combination);
  bool enters_obstacle(const Vector &combination) const;
  void set_result(double t, const Vector &packed);

  const Model &model_;
  DiscreteSystem system_;
  std::shared_ptr<SolverStatistics> statistics_;
  std::deque<FieldOnMesh> fields_;
  std::optional<Newton> newton_;
  /// For settle(), whose equations are of another kind.
  std::optional<Newton> recovery_newton_;
  SolverStatistics recovery_statistics_;
  const Integrator *integrator_ = nullptr;

  /// The solution that the step starts from.
  Fields previous_;
  /// To know the solves of this step again.
  std::vector<std::uint64_t> solve_hashes_;
  /// The u and z of the last solve. States point to their entries, so they keep their size.
  StepVectors last_solution_, last_offset_;
};

} // namespace saltus
