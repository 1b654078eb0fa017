// The flux through the faces of front cells: Engquist and Osher's for convection, and a difference
// of Kirchhoff's potential for diffusion. It rises with the value on one side and falls with that
// on the other, whatever the laws, so it keeps bounds and finds the entropy solution.

#include <saltus/operators/weak_form/integrands.h>

#include "face_side.h"

#include <saltus/expression/antiderivative.h>

namespace saltus {
namespace {

/// The flux from the value a to the value b, by the laws of one side.
struct TwoPointFlux {
  TwoPointFlux(const FaceSide &side, const Interval &values, const Expression &a,
               const Expression &b) {
    // Guarding a law that varies with position would cost a table for each point.
    const Expression law = side.normal_diffusion();
    const Expression kirchhoff =
        antiderivative(law.variables().count() == 1 ? max(law, 0) : law, values);
    const Expression variation = total_variation(side.normal_flux(), values);
    convective = (side.convective_flux(a) + side.convective_flux(b) + side.at(variation, a) -
                  side.at(variation, b)) /
                 2;
    potential_drop = side.at(kirchhoff, a) - side.at(kirchhoff, b);

    // Below this share of the potential, the difference quotient has lost too many digits.
    constexpr double significant_drop = 1e-6;
    diffusivity = choose(less(significant_drop * abs(side.at(kirchhoff, a)), abs(potential_drop)),
                         potential_drop / (a - b), max(side.diffusivity((a + b) / 2), 0));
    speed = (side.speed(a) + side.speed(b)) / 4;
  }

  /// The Engquist-Osher flux.
  Expression convective;
  /// The integral of n.A n from b to a.
  Expression potential_drop;
  /// The mean of n.A n between a and b.
  Expression diffusivity;
  /// Half the mean wave speed: what upwinding adds to the penalty.
  Expression speed;
};

} // namespace

FaceIntegrand front_integrand(const FaceIntegrand &plain, const Problem &problem, int material,
                              int other_material, int boundary) {
  const int dimension = problem.dimension;
  const Expression a = Variable::u;
  const Expression b =
      boundary < 0 ? Expression(slot::other_u) : problem.boundaries[boundary].values[material];
  const Expression depth = slot::front_depth;
  const Expression other_depth = boundary < 0 ? Expression(slot::front_depth + 1) : 0;
  const auto with_slope = [&](const FaceSide &side) {
    VectorExpression slope = side.normal();
    for (Expression &component : slope)
      component = component * (b - a) / (depth + other_depth);
    return side.with_gradient(slope);
  };
  const TwoPointFlux own(
      with_slope({problem.materials[material], dimension, Variable::x, Variable::u}),
      problem.typical_values(), a, b);

  Expression flux = own.convective + own.potential_drop / (depth + other_depth);
  Expression stiffness = own.speed + own.diffusivity / (depth + other_depth);
  if (boundary < 0 && plain.two_sided) {
    // Two half cells in series. Each counts with its share of the resistance.
    const TwoPointFlux other(with_slope(FaceSide::second(problem, other_material, true)),
                             problem.typical_values(), a, b);
    const Expression resistance = depth * other.diffusivity;
    const Expression total = resistance + other_depth * own.diffusivity;
    const Expression share =
        choose(less(0, total), resistance / total, depth / (depth + other_depth));
    const auto over = [](const Expression &drop, const Expression &length) {
      return choose(less(0, length), drop / length, 0);
    };
    const auto in_series = [&](const Expression &first, const Expression &second) {
      return share * share * over(first, depth) +
             (1 - share) * (1 - share) * over(second, other_depth);
    };
    flux = share * own.convective + (1 - share) * other.convective +
           in_series(own.potential_drop, other.potential_drop);
    stiffness = share * own.speed + (1 - share) * other.speed +
                in_series(own.diffusivity, other.diffusivity);
  }

  const Expression at_front = less(0, depth + other_depth);
  FaceIntegrand face = plain;
  face.flux = choose(at_front, flux + plain.cross_flux, plain.flux);
  face.penalty = choose(at_front, 0, plain.penalty);
  face.stiffness = choose(at_front, stiffness, plain.stiffness);
  for (VectorExpression &conormal : face.conormals)
    for (Expression &component : conormal)
      component = choose(at_front, 0, component);
  for (int i = 0; face.symmetry_terms && i < 6; ++i)
    (*face.symmetry_terms)[i / 3][i % 3] =
        choose(at_front, 0, (*face.symmetry_terms)[i / 3][i % 3]);
  return face;
}

} // namespace saltus
