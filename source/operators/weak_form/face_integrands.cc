// The integrands of interior faces, interfaces and boundaries.

#include <saltus/operators/weak_form/integrands.h>

#include "cross_diffusion.h"
#include "face_side.h"
#include "gradient_law.h"

namespace saltus {
namespace {

/// Whether a test holds for an entry of the convective flux, the diffusion or a cross diffusion.
template <typename Test>
bool any_flux_coefficient(const Material &material, const Test &test) {
  bool found = false;
  Material::for_each_flux_coefficient(material, [&](const Expression &entry, const std::string &) {
    found = found || test(entry);
  });
  return found;
}

bool depends_on_position(const Expression &expression) {
  return (expression.variables() & variables_named("x", 3)).any();
}

/// Whether an expression may have different values on the two sides of a face.
bool may_jump(const Expression &expression) {
  return expression.may_jump() && depends_on_position(expression);
}

/// Sets sigma, and the flux from its convective and diffusive parts. `stable` is the diffusivity
/// that a stable penalty needs.
void complete_flux(FaceIntegrand &face, const Method &method, const Expression &convective,
                   const Expression &diffusive, const Expression &stable, bool at_boundary) {
  face.sigma = method.penalty ? with_previous(*method.penalty, at_boundary) : stable;
  face.penalty = face.sigma * slot::scaled_penalty + slot::fixed_penalty;
  face.flux =
      convective - diffusive * slot::consistency + (face.penalty + face.dissipation) * face.jump;
  face.stiffness = max(face.penalty, stable * slot::stable_penalty) + face.dissipation;
}

/// A source -b . grad u is convection. A side that b flows into gets  |b.n| (u - u_upwind) v.
void upwind_source(FaceIntegrand &face, const Expression &first_speed,
                   const Expression &second_speed) {
  face.side_terms = {max(-first_speed, 0) * face.jump, -max(second_speed, 0) * face.jump};
  face.stiffness = face.stiffness + (max(-first_speed, 0) + max(second_speed, 0)) / 2;
}

} // namespace

std::array<VectorExpression, 2> FaceIntegrand::gradient_terms() const {
  std::array<VectorExpression, 2> terms;
  for (int side = 0; side < 2; ++side)
    for (int d = 0; d < 3; ++d)
      terms[side][d] = (symmetry_terms ? (*symmetry_terms)[side][d]
                                       : -(slot::symmetry * jump * conormals[side][d])) +
                       (cross_symmetry_terms ? (*cross_symmetry_terms)[side][d] : 0);
  return terms;
}

Expression with_previous(const Expression &expression, bool at_boundary) {
  const Expression first = slot::previous;
  return expression.substitute(
      {{Variable::u, at_boundary ? first : (first + slot::other_previous) / 2}});
}

bool upwinds_source(const Problem &problem, const Method &method) {
  return method.upwind && method.is_stabilized() &&
         std::any_of(problem.materials.begin(), problem.materials.end(),
                     [](const Material &material) {
                       return (material.source.variables() & variables_named("grad", 3)).any();
                     });
}

bool has_trace_factors(const Material &material, const Method &method) {
  Variables variables;
  for (const VectorExpression &row : material.diffusion)
    for (const Expression &entry : row)
      variables |= entry.variables();
  return method.is_stabilized() && !method.penalty &&
         ((variables & variables_named("x u grad", 3)).any() || has_fields(variables));
}

FaceIntegrand interior_integrand(const Problem &problem, const Method &method, int material,
                                 int other_material, int interface, bool periodic) {
  const int dimension = problem.dimension;
  const Material &own = problem.materials[material];
  FaceIntegrand face;
  face.has_jump = !own.fixed_value && !problem.materials[other_material].fixed_value;
  if (!face.has_jump)
    return face;
  face.two_sided = material != other_material || problem.has_turned_faces ||
                   any_flux_coefficient(own, may_jump) ||
                   (periodic && any_flux_coefficient(own, depends_on_position));
  const FaceSide first(own, dimension, Variable::x, Variable::u);
  const FaceSide second = FaceSide::second(problem, other_material, face.two_sided);
  const Expression mean = (first.value() + second.value()) / 2;
  face.jump = first.value() - second.value();
  face.flux_jump = first.total_flux() - second.total_flux();

  // Each side is weighted by the other's diffusivity (Ern, Stephansen and Zunino 2009), in which
  // it counts with its trace factor.
  const std::array diffusivities{first.diffusivity(mean), second.diffusivity(mean)};
  const auto weight_for = [&](const Expression &own_factor, const Expression &other_factor) {
    if (diffusivities[0].same_as(diffusivities[1]))
      return other_factor / (own_factor + other_factor);
    const Expression sum = own_factor * diffusivities[0] + other_factor * diffusivities[1];
    return choose(less(0, sum), other_factor * diffusivities[1] / sum, 0.5);
  };
  const Expression own_factor = has_trace_factors(own, method) ? Expression(slot::trace_factor) : 1;
  const Expression other_factor = has_trace_factors(problem.materials[other_material], method)
                                      ? Expression(slot::trace_factor + 1)
                                      : 1;
  const bool has_gradient_law =
      own.has_gradient_law() || problem.materials[other_material].has_gradient_law();
  Expression weight = !has_gradient_law ? weight_for(own_factor, other_factor)
                      : face.two_sided  ? weight_for(1, 1)
                                        : 0.5;
  Expression stable = 2 * weight * own_factor * diffusivities[0];
  // Between materials, a cross diffusion may be what differs most.
  if (const std::array cross{cross_diffusivity(problem, first, mean),
                             cross_diffusivity(problem, second, mean)};
      face.two_sided && !has_gradient_law && !(cross[0] + cross[1]).is_zero()) {
    const std::array own_diffusion{own_factor * diffusivities[0], other_factor * diffusivities[1]};
    const Expression sum = own_diffusion[0] + cross[0] + own_diffusion[1] + cross[1];
    weight = choose(less(0, sum), (own_diffusion[1] + cross[1]) / sum, 0.5);
    stable =
        2 * (weight * weight * own_diffusion[0] + (1 - weight) * (1 - weight) * own_diffusion[1]);
  }
  face.share = weight;
  face.diffusivity = 2 * weight_for(1, 1) * diffusivities[0];
  face.plain_conormals = {first.conormal(mean), second.conormal(mean)};
  for (int d = 0; d < dimension; ++d) {
    face.conormals[0][d] = weight * face.plain_conormals[0][d];
    face.conormals[1][d] = (1 - weight) * face.plain_conormals[1][d];
  }
  const Expression diffusive =
      weight * first.diffusive_flux(mean) + (1 - weight) * second.diffusive_flux(mean);

  // Only the whole flux is continuous between materials, so both its parts get the same weights.
  const auto convective_flux = [&](const Expression &u) {
    const Expression other = second.convective_flux(u);
    return other + weight * (first.convective_flux(u) - other);
  };
  Expression convective = convective_flux(mean);
  if (method.upwind) {
    convective = (convective_flux(first.value()) + convective_flux(second.value())) / 2;
    face.dissipation = max(first.speed(first.value()), second.speed(second.value())) / 2;
  }
  const std::array<WeightedSide, 2> sides{
      {{first, weight, own_factor}, {second, 1 - weight, other_factor}}};
  if (has_gradient_law)
    complete_gradient_law(face, problem, method, sides, mean, convective);
  else
    complete_flux(face, method, convective, diffusive, stable, false);
  add_cross_diffusion(face, problem, method, sides, second.value(), material, -1, interface);
  VectorExpression mean_gradient;
  for (int d = 0; d < dimension; ++d)
    mean_gradient[d] = (first.gradient()[d] + second.gradient()[d]) / 2;
  if (upwinds_source(problem, method))
    upwind_source(face, first.source_speed(mean, mean_gradient),
                  second.source_speed(mean, mean_gradient));
  return face;
}

FaceIntegrand contact_integrand(const Problem &problem, int material, int other_material,
                                int interface) {
  const FaceSide first(problem.materials[material], problem.dimension, Variable::x, Variable::u);
  const FaceSide second = FaceSide::second(problem, other_material, true);
  const Expression &law = problem.interfaces[interface].conductance;
  std::vector<std::pair<Variable, Expression>> means{
      {Variable::u, (first.value() + second.value()) / 2}};
  for_each_field_variable(law, [&](Variable own, Variable other) {
    means.emplace_back(own, (Expression(own) + other) / 2);
  });
  const Expression conductance = law.substitute(means);
  FaceIntegrand face;
  face.has_jump = false;
  face.two_sided = true;
  if (problem.materials[material].fixed_value)
    return face;
  face.flux = conductance * (first.value() - second.value());
  face.stiffness = abs(conductance);
  face.sigma = conductance;
  face.diffusivity = min(first.diffusivity(first.value()), second.diffusivity(second.value()));
  face.flux_jump = abs(first.total_flux() + face.flux) + abs(second.total_flux() + face.flux);
  return face;
}

FaceIntegrand boundary_integrand(const Problem &problem, const Method &method, int material,
                                 int boundary) {
  const BoundaryCondition &condition = problem.boundaries[boundary];
  const FaceSide inside(problem.materials[material], problem.dimension, Variable::x, Variable::u);
  const Expression &u = inside.value();
  const Expression &g = condition.values[material];
  FaceIntegrand face;
  face.two_sided = any_flux_coefficient(problem.materials[material], may_jump);
  face.has_jump = condition.type == BoundaryType::dirichlet;
  if (!face.has_jump) {
    face.flux = condition.type == BoundaryType::outflow ? inside.convective_flux(u)
                                                        : condition.coefficient * u - g;
    add_cross_diffusion(face, problem, method, std::array<WeightedSide, 1>{{{inside, 1, 1}}}, u,
                        material, boundary, -1);
    face.dissipation = face.flux.derivative(Variable::u);
    face.diffusivity = inside.diffusivity(u);
    face.stiffness = abs(face.dissipation);
    face.flux_jump = inside.total_flux() + face.flux;
    return face;
  }
  face.jump = u - g;
  face.diffusivity = inside.diffusivity(g);
  // Where the diffusion vanishes at g, it alone would let go of the condition.
  if (const Expression trace = inside.diffusivity(u); !trace.same_as(face.diffusivity))
    face.diffusivity =
        choose(less(2 * face.diffusivity, trace), trace - face.diffusivity, face.diffusivity);
  face.conormals[0] = face.plain_conormals[0] = inside.conormal(g);
  Expression convective = inside.convective_flux(g);
  if (method.upwind) {
    convective = (convective + inside.convective_flux(u)) / 2;
    face.dissipation = max(inside.speed(u), inside.speed(g)) / 2;
  }
  const Expression factor =
      has_trace_factors(problem.materials[material], method) ? Expression(slot::trace_factor) : 1;
  const std::array<WeightedSide, 1> sides{{{inside, 1, factor}}};
  if (problem.materials[material].has_gradient_law())
    complete_gradient_law(face, problem, method, sides, g, convective);
  else
    complete_flux(face, method, convective, inside.diffusive_flux(g), factor * face.diffusivity,
                  true);
  add_cross_diffusion(face, problem, method, sides, g, material, boundary, -1);
  if (upwinds_source(problem, method))
    upwind_source(face, inside.source_speed((u + g) / 2, inside.gradient()), 0);
  return face;
}

} // namespace saltus
