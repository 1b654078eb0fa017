#pragma once

#include <saltus/operators/weak_form/integrands.h>

#include "face_side.h"

#include <span>

namespace saltus {

/// One side of a face, with its weight in the average and its trace factor.
struct WeightedSide {
  const FaceSide &side;
  Expression weight, trace_factor;
};

/// Sets all that comes from the diffusion on a face beside a material whose A depends on the
/// gradient. The laws are taken at the value `u`. `convective` is the convective flux.
void complete_gradient_law(FaceIntegrand &face, const Problem &problem, const Method &method,
                           std::span<const WeightedSide> sides, const Expression &u,
                           const Expression &convective);

} // namespace saltus
