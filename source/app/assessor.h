#pragma once

#include <saltus/adaptivity/estimators.h>
#include <saltus/analysis/norms.h>
#include <saltus/app/model.h>
#include <saltus/output/summary.h>

namespace saltus {

/// How good one steady solution or time step is.
struct Assessment {
  std::optional<Estimate> energy;
  std::optional<MaxNormResiduals> residuals;
  std::optional<ObstacleDefect> obstacle;
  /// For each owned cell; in the maximum norm, scaled so that the tolerance is their limit.
  std::vector<double> indicators;

  double penalty_bound() const { return obstacle ? obstacle->penalty_bound : 0; }
  double estimate() const {
    return energy ? energy->total : residuals->in_time() + residuals->in_space() + penalty_bound();
  }
};

/// Estimates errors, and keeps the extremes over the steps. All is collective.
class Assessor {
public:
  /// How the tolerance of the maximum norm is divided.
  struct Shares {
    double time, penalty, each_in_space;
  };

  explicit Assessor(const Model &model);

  const Estimators &estimators() const { return estimators_; }
  const Shares &shares() const { return shares_; }

  /// The energy estimate is left out unless `in_full`: only the last one is reported.
  Assessment assess(const DiscreteProblem &problem, const State &state, bool in_full,
                    bool coarsened = false) const;
  /// Whether the estimate meets the tolerance, as far as mesh and step can bring that about.
  bool is_content(const Assessment &assessment) const;
  /// Counts a step that was accepted.
  void record(const Assessment &assessment, const DiscreteProblem &problem, const State &state);
  /// The error in the estimator's norm, if there is an exact solution.
  std::optional<double> true_error(const DiscreteProblem &problem, const State &state) const;

  /// Writes errors, estimates and the obstacle's figures, for the final solution.
  void summarize(const DiscreteProblem &problem, const State &state, Summary &summary) const;

  /// The extremes so far, by their keys in the summary.
  std::map<std::string, double> &extremes() { return extremes_; }

private:
  void raise(const std::string &key, double value);

  const Model &model_;
  const AdaptivitySettings &settings_;
  Estimators estimators_;
  std::optional<ErrorMeter> error_meter_;
  std::optional<ObstacleMeter> obstacle_meter_;
  /// Whether refinement lowers the obstacle's epsilon.
  bool epsilon_follows_mesh_ = false;
  Shares shares_{};
  std::map<std::string, double> extremes_;
};

} // namespace saltus
