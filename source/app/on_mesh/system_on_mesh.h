#pragma once

#include "field_on_mesh.h"

#include <saltus/app/model.h>
#include <saltus/solvers/newton.h>
#include <saltus/stabilization/bounds.h>
#include <saltus/time/integrator.h>

#include <deque>
#include <memory>
#include <optional>

namespace saltus {

/// The equations of all fields on one mesh, with their Newton solver: the semi-discrete system that
/// a time stepper advances, or a steady problem. A change of the mesh makes a new one.
///
/// A stepper's vectors are packed StepVectors. After a step, the fields see each other at its
/// result (DiscreteSystem::set_values()). All that computes is collective.
class SystemOnMesh final : public SteppedSystem {
public:
  /// `ramps` is as for DiscreteProblem.
  SystemOnMesh(const Model &model, const std::shared_ptr<const Space> &space,
               std::shared_ptr<SolverStatistics> statistics, const std::vector<double> &ramps = {});
  SystemOnMesh(const SystemOnMesh &) = delete;
  SystemOnMesh &operator=(const SystemOnMesh &) = delete;

  const DiscreteSystem &system() const { return system_; }
  /// The first field's problem, for what all fields share.
  const DiscreteProblem &problem() const { return system_[0]; }
  const Space &space() const { return system_.space(); }
  const FieldOnMesh &field(std::size_t index) const { return fields_[index]; }
  const std::shared_ptr<SolverStatistics> &statistics() const { return statistics_; }

  /// The initial values, or a steady problem's first guess. They become the system's values.
  Fields initial_value() const;
  /// The first vector of a stepper: the initial values within their bounds, with elliptic fields
  /// solved for.
  Vector initial_state() const;

  /// Solves the steady problem, starting from `u`. `seen_by_penalty`, if not null, is the function
  /// that a u in the penalty stands for.
  void solve_steady(Fields &u, const Fields *seen_by_penalty);

  /// Names the integrator whose steps are being taken. It must be called before the first.
  void follow(const Integrator &integrator) { integrator_ = &integrator; }

  // The System of time_stepper.h.
  void solve(double t, double a, const Vector &z, Vector &u) override;
  Vector derivative(double t, const Vector &packed) override;

  // The SteppedSystem, mostly in step_result.cc and monotone_steps.cc.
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

  /// Brings the result of a step within each field's bounds. Returns what that took, by field.
  std::vector<BoundsRepair> keep_bounds(Vector &packed);

  /// FieldOnMesh::last_solve() of each field.
  States last_solves() const;
  /// FieldOnMesh::result() of each field.
  States results() const;

  /// After a step that was given up: as if nothing had been solved yet.
  void forget_solves();

  /// Frees the solver's memory; no solve may follow.
  void release_solver();

private:
  void solve_elliptic_fields(Fields &u) const;
  /// Does solve() with the given solver, and keeps the result as the last solve.
  void solve_with(Newton &newton, double t, double a, const Vector &z, Vector &u);
  /// Replaces the stepper's first guess by the Predictor's, if there is one and it is safe.
  void predict(const Newton &newton, const States &states, double t, Fields &guess) const;
  /// A hash of this rank's entries. Ranks may disagree on whether two hashes are equal.
  static std::uint64_t hash_of(const Vector &packed);
  /// Whether a step may be taken by backward Euler for this field's sake.
  bool may_replace_scheme(const FieldOnMesh &field) const;
  bool field_overshoots(std::size_t index, const Vector &u);
  void recover_from_storage(double t, Vector &combination);
  bool enters_obstacle(const Vector &combination) const;
  /// Makes a vector that is not the last solve the fields' result() at time t.
  void set_result(double t, const Vector &packed);

  const Model &model_;
  DiscreteSystem system_;
  std::shared_ptr<SolverStatistics> statistics_;
  std::deque<FieldOnMesh> fields_;
  /// Made by the first solve.
  std::optional<Newton> newton_;
  /// For recover_from_storage(), whose Jacobian is nearly a mass matrix.
  std::optional<Newton> recovery_newton_;
  SolverStatistics recovery_statistics_;
  const Integrator *integrator_ = nullptr;

  /// The solution that the step starts from.
  Fields previous_;
  /// One for each solve of this step, to tell whether the stepper returns one of them or a
  /// combination.
  std::vector<std::uint64_t> solve_hashes_;
  /// The u and z of the last solve. States point to their entries, so they keep their size.
  StepVectors last_solution_, last_offset_;
};

} // namespace saltus
