#pragma once

#include "leading_field.h"

#include <saltus/adaptivity/estimators.h>
#include <saltus/analysis/norms.h>
#include <saltus/app/model.h>
#include <saltus/output/summary.h>

namespace saltus {

/// The estimated error of one steady solution or time step.
struct ErrorAssessment {
  /// At most one of these two is set: that of the chosen estimator.
  std::optional<Estimate> energy;
  std::optional<MaxNormResiduals> residuals;
  std::optional<ObstacleDefect> obstacle;
  /// For each owned cell; in the maximum norm, scaled so that the tolerance is their limit.
  std::vector<double> indicators;
  /// Filled only with several fields and hp.
  LeadingField leading_field;

  double penalty_bound() const { return obstacle ? obstacle->penalty_bound : 0; }
  /// The total estimate. Needs `energy` or `residuals`.
  double estimate() const {
    return energy ? energy->total : residuals->in_time() + residuals->in_space() + penalty_bound();
  }
};

/// Estimates the error of all fields, measures it where there is an exact solution, and keeps the
/// extremes over the steps. With several fields, the error of each counts relative to its
/// variation. The system must have the values of the states. All is collective.
class ErrorAssessor {
public:
  /// How the tolerance of the maximum norm is divided: among the residuals in time, the bound on
  /// the error of the obstacle penalty, and each residual in space.
  struct Shares {
    double time, penalty, each_in_space;
  };

  explicit ErrorAssessor(const Model &model);

  const Shares &shares() const { return shares_; }

  /// Estimates the error at `states`. The energy estimate is left out unless `in_full`, as most
  /// steps have no use for it. `coarsened` says whether cells were coarsened before this step.
  ErrorAssessment assess(const DiscreteSystem &system, const States &states, bool in_full,
                         bool coarsened = false) const;
  /// The distance of the states from the initial values. Fills `leading` as for an assessment.
  Estimate initial_error(const DiscreteSystem &system, const States &states, bool energy_norm,
                         LeadingField &leading) const;

  /// Whether the estimate meets the tolerance, as far as mesh and step can bring that about.
  bool meets_tolerance(const ErrorAssessment &assessment) const;
  /// Counts a step that was accepted.
  void record(const ErrorAssessment &assessment, const DiscreteSystem &system,
              const States &states);
  /// The error in the estimator's norm, if there is an exact solution.
  std::optional<double> true_error(const DiscreteSystem &system, const States &states) const;

  /// Writes errors, estimates and the obstacle's figures, for the final solution.
  void summarize(const DiscreteSystem &system, const States &states, Summary &summary) const;

  /// The extremes so far, by their keys in the summary.
  std::map<std::string, double> &extremes() { return extremes_; }

private:
  /// The factor of a field's error: 1 for a single field, else one over its variation in that norm.
  double weight(const DiscreteProblem &problem, const State &state, bool energy_norm) const;
  /// The weighted root sum of squares over the fields.
  Estimate energy(const DiscreteSystem &system, const States &states, LeadingField &leading) const;
  /// The weighted maximum over the fields.
  MaxNormResiduals max_norm(const DiscreteSystem &system, const States &states, bool coarsened,
                            LeadingField &leading) const;
  /// Whether the choice between h and p has several fields to look at.
  bool needs_leading_field() const { return model_.field_count() > 1 && settings_.varies_degree; }
  void keep_maximum(const std::string &key, double value);

  const Model &model_;
  const AdaptivitySettings &settings_;
  /// For each field.
  std::vector<Estimators> estimators_;
  std::vector<std::optional<ErrorMeter>> error_meters_;
  std::optional<ObstacleMeter> obstacle_meter_;
  /// Whether refinement lowers the obstacle's epsilon.
  bool epsilon_follows_mesh_ = false;
  Shares shares_{};
  std::map<std::string, double> extremes_;
};

} // namespace saltus
