#pragma once

#include <saltus/input/parameters.h>

namespace saltus {

enum class EstimatorKind { none, energy, max_norm };

/// The `Adaptivity` subsection.
struct AdaptivitySettings {
  explicit AdaptivitySettings(const Parameters &root);

  bool adapts() const { return tolerance || max_unknowns; }
  /// Whether the tolerance chooses the time steps too: Boman's algorithm.
  bool steers_steps() const { return tolerance && estimator == EstimatorKind::max_norm; }

  Parameters section;
  EstimatorKind estimator = EstimatorKind::none;
  std::optional<double> tolerance;
  std::optional<std::uint64_t> max_unknowns;
  /// The most meshes for a steady run, or for one time step.
  int max_cycles = 50;
  /// Whether the strategy is hp.
  bool varies_degree = false;
  /// The time steps between mesh changes.
  int interval = 1;
  /// The time steps of a PenaltyRamp.
  int ramp_steps = 0;
};

} // namespace saltus
