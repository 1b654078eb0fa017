#pragma once

#include "gradient_law.h"

namespace saltus {

/// Adds the cross diffusion of a face, after its other terms. `beyond` is the value of u across it.
void add_cross_diffusion(FaceIntegrand &face, const Problem &problem, const Method &method,
                         std::span<const WeightedSide> sides, const Expression &beyond,
                         int material, int boundary, int interface);

/// What a side's cross diffusion amounts to as a diffusivity of u, for typical changes of the
/// fields.
Expression cross_diffusivity(const Problem &problem, const FaceSide &side, const Expression &u);

} // namespace saltus
