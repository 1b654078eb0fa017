#pragma once

#include "../on_mesh/system_on_mesh.h"

namespace saltus {

/// Where Newton's method starts on the first mesh of a steady run: zero for one linear equation,
/// else the Initial value, or a constant from first_guess() if that is missing or of no use.
/// Collective.
Fields starting_point(const SystemOnMesh &on_mesh, double t);

} // namespace saltus
