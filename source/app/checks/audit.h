#pragma once

#include "../on_mesh/system_on_mesh.h"

#include <saltus/analysis/narrow_data.h>
#include <saltus/output/summary.h>

#include <set>
#include <span>

namespace saltus {

/// A run's check of one field: its balance, what was stabilized, and a warning wherever the
/// solution cannot be right. All is collective.
class Audit {
public:
  /// Without `warns`, findings are only collected.
  Audit(const Model &model, std::size_t field_index, bool warns);

  /// One for each field.
  static std::vector<Audit> of_all(const Model &model, bool warns);

  /// Whether a step is among those at which the slower checks are made.
  static bool is_sampled(std::uint64_t step);

  const NarrowDataSearch &narrow_data() const { return narrow_data_; }

  /// Notes what is stored at time t, from which on the balance of a run in time counts.
  void start(const FieldOnMesh &field, const StepVector &first, double t);
  /// Adds the result of a time step, or a steady solution, to the tally, and checks it for fronts.
  void count(const FieldOnMesh &field, const State &state, const BoundsRepair &repair);

  /// Warns of data that the mesh does not resolve at time t.
  void check_data(const FieldOnMesh &field, double t, bool with_initial_value);
  /// Warns of what, in the last good solution, may have made the next step fail.
  void explain_failure(const FieldOnMesh &field, const State &state);
  /// Warns of a solution that is not plausible.
  void check_solution(const FieldOnMesh &field, const State &state, bool is_final);

  /// Conservation demands  stored = inflow + source.  In a run in time these are the changes since
  /// the start, and in a steady one rates.
  struct Balance {
    double stored, inflow, source;
    /// The least size that the imbalance is measured against.
    double scale;

    /// The imbalance over the largest of the four.
    double defect() const;
  };
  /// The balance of a run in time up to t. Unless `is_final`, a defect that is rounding may be
  /// overrated.
  Balance balance(const FieldOnMesh &field, const StepVector &last, double t, bool is_final) const;

  /// Writes the balance and the stabilization of a steady run, whose flows are given.
  void close(const FieldOnMesh &field, const Vector &u, const Flows &flows, Summary &summary);
  /// Writes the balance and the stabilization of a run in time that has reached t.
  void close(const FieldOnMesh &field, const StepVector &last, double t, Summary &summary);

  /// The warnings so far.
  const std::vector<std::string> &findings() const { return findings_; }
  /// The tally, for a checkpoint.
  std::vector<double> numbers() const;
  /// Takes what numbers() gave.
  void restore(std::span<const double> numbers);

private:
  /// What is counted over the steps. Counts are doubles, as a checkpoint stores them.
  struct Tally {
    double initial_amount = 0;
    /// In any step: the most cells that were front cells or out of bounds, the most front cells,
    /// and the largest trace factor.
    double most_cells = 0, most_front_cells = 0, largest_trace_factor = 1;
    /// What the bounds have moved between cells.
    double moved = 0;
    double steps = 0, steps_with_untreated_fronts = 0, monotone_steps = 0;
  };

  /// Adds a finding, unless there is one on this `topic` already.
  void report(const std::string &topic, const std::string &text);
  std::string position_text(const Point &x, double t) const;
  std::string refinement_advice() const;
  /// A position with a front, if there is one and the method has no front cells for it.
  std::optional<Point> untreated_front(const FieldOnMesh &field, const State &state);
  void check_untreated_fronts(const FieldOnMesh &field, const State &state, double share);
  /// Returns whether the solution breaks a maximum principle.
  bool check_maximum_principle(const FieldOnMesh &field, const State &state);
  /// Warns if keeping the bounds has moved much of `variation`, an amount of the stored quantity.
  void check_bounds(double variation);
  void write_summary(const Balance &balance, Summary &summary);

  /// A scale for flows where nothing flows: the diffusive flux that the level of u would drive
  /// across the domain, plus the terms of a coupled source. The measured flows are then its
  /// rounding.
  double driven_flows(const FieldOnMesh &field, const Vector &u, double t) const;

  const Model &model_;
  std::size_t field_index_;
  const WeakForm &form_;
  bool warns_;
  NarrowDataSearch narrow_data_;
  Tally tally_;
  std::optional<Point> last_untreated_front_;
  std::set<std::string> topics_;
  std::vector<std::string> findings_;
};

} // namespace saltus
