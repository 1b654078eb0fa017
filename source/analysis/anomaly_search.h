#pragma once

#include <saltus/analysis/plausibility.h>

/// What the searches of plausibility.h share. All is collective.
namespace saltus {

/// The worst of all ranks' anomalies, if it exceeds `least_severity`.
std::optional<Anomaly> worst_anomaly(const Anomaly &own, double least_severity);

/// The range of the solution and the problem's typical values; nothing if they differ by rounding
/// alone.
std::optional<Interval> solution_range(const DiscreteProblem &problem, const Vector &u);

/// For each owned and ghost cell, by how much the Dirichlet values differ within two cells of it.
/// At a jump of those no mesh is fine enough, and the error stays where it is. Near a point source,
/// of which the same holds, it is infinite.
std::vector<double> nearby_boundary_variation(const DiscreteProblem &problem, const State &state);

} // namespace saltus
