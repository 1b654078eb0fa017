// With q(g) = A(g) g and the penalty eta for a unit diffusivity, each side's
//     D = q(g) - q(g - eta [u] n)
// stands for eta [u] A n in the penalty and in the symmetry term. For a constant A it is just that.
// Otherwise it follows the tangent of q, as stability and the order of the error need, and yet it
// is continuous where the tangent is not, as between the rows of a table.
#include "gradient_law.h"

namespace saltus {

namespace {

/// About 1 where the jump's share of the gradient is small, and about 0 where it is not. The
/// symmetry term serves only the order of a smooth solution, and would make a rough iterate's
/// equations indefinite.
Expression smoothness(const VectorExpression &gradient, const Expression &slope_of_jump) {
  // At this share the term is halved: the tangent of a cubic law has doubled by then.
  constexpr double halving_share = 1.0 / 3;
  constexpr double least_square = 1e-200; // Avoids 0/0.
  const Expression square = dot(gradient, gradient) + least_square;
  return square / (square + pow(slope_of_jump / halving_share, 2));
}

} // namespace

void complete_gradient_law(FaceIntegrand &face, const Problem &problem, const Method &method,
                           std::span<const WeightedSide> sides, const Expression &u,
                           const Expression &convective) {
  const Expression eta = slot::stable_penalty;
  Expression consistent, penalized, stable, typical;
  face.diffusivity = 0;
  face.symmetry_terms.emplace();
  for (std::size_t s = 0; s < sides.size(); ++s) {
    const auto &[side, weight, trace_factor] = sides[s];
    const VectorExpression &normal = side.normal();
    VectorExpression shifted = side.gradient();
    for (int d = 0; d < problem.dimension; ++d)
      shifted[d] = shifted[d] - eta * face.jump * normal[d];
    const VectorExpression flux = side.diffusive_flux_at(u, side.gradient());
    const VectorExpression shifted_flux = side.diffusive_flux_at(u, shifted);
    face.plain_conormals[s] = side.tangent_conormal(u);
    for (int d = 0; d < problem.dimension; ++d) {
      const Expression difference = weight * (flux[d] - shifted_flux[d]);
      penalized = penalized + trace_factor * difference * normal[d];
      (*face.symmetry_terms)[s][d] =
          -(slot::symmetry * difference / eta) * smoothness(side.gradient(), eta * face.jump);
      face.conormals[s][d] = weight * face.plain_conormals[s][d];
    }
    consistent = consistent + weight * dot(flux, normal);
    stable = stable + trace_factor * dot(face.conormals[s], normal);
    face.diffusivity = face.diffusivity + weight * side.diffusivity(u);
    typical = typical + side.at(problem.at_typical_slope(side.normal_diffusion()), u) /
                            static_cast<double>(sides.size());
  }

  // A form's own terms have no derivative by the gradient, so their sigma must not depend on it.
  face.sigma = method.penalty ? with_previous(*method.penalty, sides.size() == 1) : typical;
  const Expression sigma = method.penalty ? face.sigma : face.diffusivity;
  face.penalty = sigma * slot::scaled_penalty + slot::fixed_penalty;
  const Expression penalty_flux = method.penalty
                                      ? face.penalty * face.jump
                                      : penalized * slot::scaled_penalty / slot::stable_penalty +
                                            slot::fixed_penalty * face.jump;
  face.flux =
      convective - consistent * slot::consistency + penalty_flux + face.dissipation * face.jump;
  const Expression tangent_penalty =
      method.penalty ? face.penalty : stable * slot::scaled_penalty + slot::fixed_penalty;
  face.stiffness = max(tangent_penalty, stable * slot::stable_penalty) + face.dissipation;
}

} // namespace saltus
