#pragma once

#include "../on_mesh/system_on_mesh.h"

#include <saltus/analysis/narrow_data.h>
#include <saltus/output/summary.h>

#include <set>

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

  /// Opens the books with the first vector of a run in time, which may be a later one.
  void start(const FieldOnMesh &field, const StepVector &first, double t);
  /// Counts the result of a time step, or a steady solution.
  void count(const FieldOnMesh &field, const State &state, const BoundsRepair &repair);

  /// Warns of data that the mesh does not resolve at time t.
  void check_data(const FieldOnMesh &field, double t, bool with_initial_value);
  /// Warns of what, in the last good solution, may have made the next step fail.
  void explain_failure(const FieldOnMesh &field, const State &state);
  /// Warns of a solution that is not plausible.
  void check_solution(const FieldOnMesh &field, const State &state, bool is_final);

  struct Balance {
    double stored, inflow, source;
    /// What their imbalance is measured against, at least.
    double scale;

    double defect() const;
  };
  /// Of a run in time, up to t. Unless it is `final`, a defect that is rounding may be overrated.
  Balance balance(const FieldOnMesh &field, const StepVector &last, double t, bool is_final) const;

  /// Writes the balance and the stabilization of a steady run, whose flows are given.
  void close(const FieldOnMesh &field, const Vector &u, const Flows &flows, Summary &summary);
  /// The same of a run in time.
  void close(const FieldOnMesh &field, const StepVector &last, double t, Summary &summary);

  const std::vector<std::string> &findings() const { return findings_; }
  /// For a checkpoint.
  std::vector<double> numbers() const;
  void restore(std::span<const double> numbers);

private:
  struct Tally {
    double initial_amount = 0;
    double most_cells = 0, most_front_cells = 0, largest_trace_factor = 1;
    /// What the bounds have moved between cells.
    double moved = 0;
    double steps = 0, steps_with_untreated_fronts = 0, monotone_steps = 0;
  };

  /// Once for each `topic`.
  void report(const std::string &topic, const std::string &text);
  std::string where(const Point &x, double t) const;
  std::string finer_mesh() const;
  std::optional<Point> untreated_front(const FieldOnMesh &field, const State &state);
  void check_untreated_fronts(const FieldOnMesh &field, const State &state, double share);
  /// Returns whether the solution breaks one.
  bool check_maximum_principle(const FieldOnMesh &field, const State &state);
  void check_bounds(double variation);
  void write(const Balance &balance, Summary &summary);

  /// Where nothing flows, the flows are the rounding of this: what the levels of the fields would
  /// drive.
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
