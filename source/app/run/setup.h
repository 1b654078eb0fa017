#pragma once

#include "../on_mesh/system_on_mesh.h"

#include <memory>

namespace saltus {

/// The equations on the model's first mesh, described in the log unless `quiet`. Throws InputError
/// for a probe or a line outside the mesh, or more unknowns than the budget. Collective.
std::unique_ptr<SystemOnMesh> on_first_mesh(const Model &model, bool quiet);

/// Logs the mesh, the space, the equations and the time scheme. Collective.
void log_setup(const Model &model, const DiscreteSystem &system);

} // namespace saltus
