// With B = A_ij and w the value of u in it, the numerical flux of -B grad u_j is
//     G(w) = -{B(w) grad u_j}.n + eta {n.B(w) n} [u_j],
// as interior penalty has it for u_j itself. For u that is a convective flux, and it is upwinded as
// one. So a constant B gives the interior penalty form of the whole system, and B = u K carries u
// with the conservative flux of the other field.

#include "cross_diffusion.h"

#include <algorithm>

namespace saltus {
namespace {

/// The jump of another field that is penalized: zero on its flux boundaries and at its contacts.
Expression jump_of(const FieldOutline &other, int field, int material, int boundary,
                   int interface) {
  if (boundary >= 0) {
    const BoundaryCondition &condition = other.boundaries[boundary];
    return condition.type == BoundaryType::dirichlet && !other.fixed_materials[material]
               ? field_variable(field) - condition.values[material]
               : 0;
  }
  return interface < 0 || other.interfaces[interface].is_perfect
             ? Expression(field_variable(field)) - field_variable(field, 1)
             : 0;
}

/// eta: the form's automatic penalty for a unit diffusivity, where the field has a diffusion of its
/// own. Elsewhere it is at least the stable penalty.
Expression unit_penalty(const FaceIntegrand &face, const Method &method) {
  return !face.has_jump || method.penalty ? slot::stable_penalty
         : face.diffusivity.is_zero() ? max(Expression(slot::scaled_penalty), slot::stable_penalty)
                                      : slot::scaled_penalty;
}

} // namespace

void add_cross_diffusion(FaceIntegrand &face, const Problem &problem, const Method &method,
                         std::span<const WeightedSide> sides, const Expression &beyond,
                         int material, int boundary, int interface) {
  const auto carrying = [](const Expression &term, const Expression &u) {
    return term.substitute({{slot::carried, u}});
  };
  const Expression u = Variable::u;
  const Expression middle = boundary < 0 ? (u + beyond) / 2 : beyond;
  const Expression penalty = static_cast<double>(sides.size()) * unit_penalty(face, method);
  const Expression symmetry = face.has_jump ? Expression(slot::symmetry) : 1;
  Expression flux;
  for (int s = 0; s < std::ssize(sides); ++s) {
    const FaceSide &side = sides[s].side;
    const Expression &weight = sides[s].weight;
    for (const auto &[other, cross] : side.material().cross_diffusion) {
      const VectorExpression conormal =
          side.at(transposed(cross.tensor) * side.normal(), slot::carried);
      const Expression jump = method.form->is_continuous() ? 0
                                                           : jump_of(problem.fields[other], other,
                                                                     material, boundary, interface);
      flux = flux +
             weight * (weight * penalty * dot(conormal, side.normal()) * jump -
                       dot(conormal, components(field_variable(other, s) + 1, problem.dimension)));
      if (jump.is_zero())
        continue;
      VectorExpression &symmetry_term =
          (face.cross_symmetry_terms ? *face.cross_symmetry_terms
                                     : face.cross_symmetry_terms.emplace())[s];
      for (int d = 0; d < problem.dimension; ++d)
        symmetry_term[d] =
            symmetry_term[d] - symmetry * weight * jump * carrying(conormal[d], middle);
    }
  }
  const BoundaryType type =
      boundary < 0 ? BoundaryType::dirichlet : problem.boundaries[boundary].type;
  if (flux.is_zero() || type == BoundaryType::neumann || type == BoundaryType::robin)
    return;
  face.cross_flux = carrying(flux, middle);
  if (method.upwind && face.has_jump && flux.depends_on(slot::carried)) {
    const Expression speed = abs(flux.derivative(slot::carried));
    const Expression dissipation = max(carrying(speed, u), carrying(speed, beyond)) / 2;
    face.cross_flux = (carrying(flux, u) + carrying(flux, beyond)) / 2 + dissipation * face.jump;
    face.dissipation = face.dissipation + dissipation;
    face.stiffness = face.stiffness + dissipation;
  }
  face.flux = face.flux + face.cross_flux;
}

Expression cross_diffusivity(const Problem &problem, const FaceSide &side, const Expression &u) {
  Expression sum;
  for (const auto &[other, cross] : side.material().cross_diffusion) {
    const Expression normal = dot(cross.tensor * side.normal(), side.normal());
    sum =
        sum + problem.typical_change(other) * (abs(normal) / problem.typical_change(problem.field) +
                                               abs(normal.derivative(Variable::u)));
  }
  return side.at(sum, u);
}

} // namespace saltus
