#pragma once

#include "../checks/error_assessor.h"
#include "run.h"

#include <map>
#include <string>
#include <vector>

namespace saltus {

/// Begins a summary: its format and status, and the size of the mesh.
void summarize_mesh(const DiscreteSystem &system, Summary &summary);

/// Adds all that is measured on the final solution to `outcome.summary`, after freeing the solver.
/// Returns the flows of each field. Collective.
std::vector<Flows> summarize(const Model &model, const ErrorAssessor &assessor, Outcome &outcome);

/// The inflow through the boundaries, summed by their names.
std::map<std::string, double> named_fluxes(const CoarseMesh &mesh, const Flows &flows);

} // namespace saltus
