// When a SystemOnMesh has a step taken by backward Euler, in place of the chosen scheme.

#include "system_on_mesh.h"

#include <saltus/analysis/plausibility.h>
#include <saltus/base/parallel.h>

#include <algorithm>

namespace saltus {

bool SystemOnMesh::may_replace_scheme(const FieldOnMesh &field) const {
  return field.problem().method().stabilizes && field.front_marker().applies() &&
         !model_.settings().time.stepper->properties().is_monotone;
}

/// A scheme of a higher order overshoots once a shock crosses a cell in a step. With a flux that is
/// not convex it settles on a shock of the wrong height, however short the step.
bool SystemOnMesh::needs_monotone_step(double t, double size) {
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    FieldOnMesh &field = fields_[i];
    const State state{.u = &previous_[i], .t = integrator_->data_time(t), .step = size};
    field.monotone_step_ =
        field.shock_speed_.applies() && may_replace_scheme(field) &&
        size * field.shock_speed_.cells_per_time(field.front_marker(), state) > 1;
  }
  return std::ranges::any_of(fields_, &FieldOnMesh::took_monotone_step);
}

bool SystemOnMesh::overshoots(const Vector &result) {
  for (std::size_t i = 0; i < fields_.size(); ++i)
    if (!model_.form(i).traits().linear && may_replace_scheme(fields_[i]) &&
        field_overshoots(i, field_solution_in(result, system_, i)))
      return fields_[i].monotone_step_ = true;
  return false;
}

/// Where a sink runs dry or a cell fills up, a scheme of a higher order carries on as before, and
/// takes the cell's mean out of the range of the data.
bool SystemOnMesh::field_overshoots(std::size_t index, const Vector &u) {
  // An overshoot below this share of the solution's range is not worth a step of first order.
  constexpr double tolerable_share = 0.002;
  constexpr double rounding = 1e-12;
  const DiscreteProblem &field = system_[index];
  std::optional<Interval> &admissible = fields_[index].admissible_values_;
  const Interval range = nodal_interval(u);
  const Interval typical = field.problem().typical_values();
  const double margin = tolerable_share * std::max(range.width(), typical.width());
  const auto excess = [](const Interval &values, const Interval &allowed) {
    return std::max({values.high - allowed.high, allowed.low - values.low, 0.0});
  };
  // The cheapest test comes first: the nodes against the data's range, then against the proven
  // range, and only then the cells' means.
  if (excess(range, typical) <= margin + rounding * range.magnitude())
    return false;
  if (!admissible) {
    const Interval times{model_.settings().time.start, *model_.settings().time.end};
    const Interval &bounds = field.problem().bounds;
    admissible = {std::max(bounds.low, find_barrier(field, times, -1).value_or(bounds.low)),
                  std::min(bounds.high, find_barrier(field, times, 1).value_or(bounds.high))};
  }
  if (excess(range, *admissible) <= margin)
    return false;
  const auto excess_of_means = [&](const Vector &function) {
    std::vector<double> excesses = cell_integrals(field, function);
    for (std::size_t cell = 0; cell < excesses.size(); ++cell) {
      const double mean = excesses[cell] / space().volumes()[cell];
      excesses[cell] = excess({mean, mean}, *admissible);
    }
    return largest_of(excesses);
  };
  return excess_of_means(u) > std::max(margin, excess_of_means(previous_[index]));
}

} // namespace saltus
