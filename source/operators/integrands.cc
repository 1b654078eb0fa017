#include <saltus/operators/integrands.h>

namespace saltus {
namespace {

/// A material's coefficients on one side of a face.
class Side {
public:
  Side(const Material &material, int dimension, Variable x, Variable u)
      : material_(material), x_(x), normal_(components(Variable::nx, dimension)), value_(u),
        gradient_(components(u + 1, dimension)) {}

  const Expression &value() const { return value_; }

  /// A^T n at the given u.
  VectorExpression conormal(const Expression &u) const {
    VectorExpression result = transposed(material_.diffusion) * normal_;
    for (Expression &component : result)
      component = at(component, u);
    return result;
  }
  /// n.A n
  Expression diffusivity(const Expression &u, int dimension) const {
    const TensorExpression &a = material_.diffusion;
    const TensorExpression isotropic = times_identity(a[0][0], dimension);
    for (int i = 0; i < 9; ++i)
      if (!a[i / 3][i % 3].same_as(isotropic[i / 3][i % 3]))
        return dot(conormal(u), normal_);
    return at(a[0][0], u);
  }
  /// Positive if the diffusivity at the given u is several times that a little way into the cell,
  /// which lies along `direction` times the normal.
  Expression steepness(const Expression &u, double direction, int dimension) const {
    const Expression deeper =
        value_ + 2 * direction * dot(gradient_, normal_) / slot::stable_penalty;
    return diffusivity(u, dimension) - 4 * max(diffusivity(deeper, dimension), 0);
  }
  Expression diffusive_flux(const Expression &u) const { return dot(conormal(u), gradient_); }
  Expression convective_flux(const Expression &u) const {
    return at(dot(material_.flux, normal_), u);
  }
  Expression speed(const Expression &u) const {
    return abs(at(dot(material_.flux, normal_).derivative(Variable::u), u));
  }
  Expression total_flux() const { return diffusive_flux(value_) - convective_flux(value_); }

private:
  Expression at(const Expression &expression, const Expression &u) const {
    return expression.substitute(
        {{Variable::x, x_}, {Variable::y, x_ + 1}, {Variable::z, x_ + 2}, {Variable::u, u}});
  }

  const Material &material_;
  Variable x_;
  VectorExpression normal_;
  Expression value_;
  VectorExpression gradient_;
};

/// Whether a test holds for the diffusion or the convective flux.
template <typename Test>
bool any_flux_coefficient(const Material &material, const Test &test) {
  for (int i = 0; i < 3; ++i)
    if (test(material.flux[i]) ||
        std::any_of(material.diffusion[i].begin(), material.diffusion[i].end(), test))
      return true;
  return false;
}

bool may_jump(const Expression &expression) { return expression.may_jump(); }

bool depends_on_place(const Expression &expression) {
  return (expression.variables() & variables_named("x", 3)).any();
}

/// Sets sigma, and the flux from its convective and diffusive parts.
void complete_flux(FaceIntegrand &face, const Method &method, const Expression &convective,
                   const Expression &diffusive, bool at_boundary) {
  face.sigma = method.penalty ? with_previous(*method.penalty, at_boundary) : face.diffusivity;
  face.penalty = face.sigma * slot::scaled_penalty + slot::fixed_penalty;
  face.flux =
      convective - diffusive * slot::consistency + (face.penalty + face.dissipation) * face.jump;
}

/// h^2 / (A p^4). Where diffusion is too weak to set a time scale, the other terms stand in for it.
Expression automatic_epsilon(const Problem &problem, const Method &method, const Material &material,
                             double extent) {
  Expression other_rates = abs(material.source.derivative(Variable::u));
  if (!problem.steady)
    other_rates = other_rates + material.capacity / method.duration;
  for (const Expression &component : material.flux)
    other_rates = other_rates + abs(component.derivative(Variable::u)) / extent;
  const Expression diffusion = max(mean_diagonal(material.diffusion, problem.dimension),
                                   0.01 * extent * extent * other_rates);
  return Expression(slot::resolution) * slot::resolution /
         at_solution(diffusion, problem.obstacle.value_or(0));
}

} // namespace

Expression with_previous(const Expression &expression, bool at_boundary) {
  const Expression first = slot::previous;
  return expression.substitute(
      {{Variable::u, at_boundary ? first : (first + slot::other_previous) / 2}});
}

Expression mean_diagonal(const TensorExpression &tensor, int dimension) {
  return (tensor[0][0] + tensor[1][1] + tensor[2][2]) / dimension;
}

Expression least_minor(const TensorExpression &tensor, int dimension) {
  const auto entry = [&](int i, int j) { return (tensor[i][j] + tensor[j][i]) / 2; };
  Expression least = tensor[0][0];
  for (int i = 1; i < dimension; ++i)
    if (!tensor[i][i].same_as(tensor[0][0]))
      least = min(least, tensor[i][i]);
  if (entry(0, 1).is_zero() && entry(0, 2).is_zero() && entry(1, 2).is_zero())
    return least;
  // Minors over powers of the trace have the tensor's units. The allowance covers their rounding.
  const Expression trace = max(dimension * mean_diagonal(tensor, dimension), 1e-100);
  const auto minor = [&](int i, int j, int k, int l) {
    return entry(i, k) * entry(j, l) - entry(i, l) * entry(j, k);
  };
  const Expression allowance = 1e-14 * trace;
  for (int i = 0; i < dimension; ++i)
    for (int j = 0; j < i; ++j)
      least = min(least, minor(i, j, i, j) / trace + allowance);
  if (dimension < 3)
    return least;
  const Expression determinant = entry(0, 0) * minor(1, 2, 1, 2) - entry(0, 1) * minor(1, 2, 0, 2) +
                                 entry(0, 2) * minor(1, 2, 0, 1);
  return min(least, determinant / (trace * trace) + allowance);
}

CellIntegrand cell_integrand(const Problem &problem, const Method &method, int material,
                             double extent) {
  const Material &m = problem.materials[material];
  const Expression u = Variable::u;
  CellIntegrand cell;
  cell.source = m.source;
  if (method.cell_diffusion)
    cell.flux = m.total_flux(problem.dimension);
  cell.least = least_minor(m.diffusion, problem.dimension);
  if (!problem.steady) {
    cell.storage = m.capacity * (u * Variable::rate + slot::offset);
    cell.least = min(cell.least, m.capacity);
  }
  if (problem.obstacle) {
    cell.automatic_epsilon = automatic_epsilon(problem, method, m, extent);
    cell.epsilon = method.obstacle_penalty.value_or(cell.automatic_epsilon);
    cell.contact = min(u - *problem.obstacle, 0) /
                   max(cell.automatic_epsilon * Variable::relaxation, cell.epsilon);
    cell.least = min(cell.least, cell.epsilon);
  }
  return cell;
}

FaceIntegrand interior_integrand(const Problem &problem, const Method &method, int material,
                                 int other_material, bool periodic) {
  const int dimension = problem.dimension;
  const Material &own = problem.materials[material];
  FaceIntegrand face;
  face.two_sided = material != other_material || any_flux_coefficient(own, may_jump) ||
                   (periodic && any_flux_coefficient(own, depends_on_place));
  const Side first(own, dimension, Variable::x, Variable::u);
  const Side second(problem.materials[other_material], dimension,
                    face.two_sided ? slot::other_x : Variable::x, slot::other_u);
  const Expression mean = (first.value() + second.value()) / 2;
  face.jump = first.value() - second.value();
  face.flux_jump = first.total_flux() - second.total_flux();

  // Each side is weighted by the other's diffusivity (Ern, Stephansen and Zunino 2009).
  face.diffusivity = first.diffusivity(mean, dimension);
  Expression weight = 0.5;
  if (const Expression other = second.diffusivity(mean, dimension);
      !other.same_as(face.diffusivity)) {
    const Expression sum = face.diffusivity + other;
    weight = choose(less(0, sum), other / sum, 0.5);
    face.diffusivity = 2 * weight * face.diffusivity;
  }
  face.steepness = max(first.steepness(mean, -1, dimension), second.steepness(mean, 1, dimension));
  for (int d = 0; d < dimension; ++d) {
    face.conormals[0][d] = weight * first.conormal(mean)[d];
    face.conormals[1][d] = (1 - weight) * second.conormal(mean)[d];
  }
  const Expression diffusive =
      weight * first.diffusive_flux(mean) + (1 - weight) * second.diffusive_flux(mean);

  Expression convective = (first.convective_flux(mean) + second.convective_flux(mean)) / 2;
  if (method.upwind) {
    convective =
        (first.convective_flux(first.value()) + second.convective_flux(second.value())) / 2;
    face.dissipation = max(first.speed(first.value()), second.speed(second.value())) / 2;
  }
  complete_flux(face, method, convective, diffusive, false);
  return face;
}

FaceIntegrand boundary_integrand(const Problem &problem, const Method &method, int material,
                                 int boundary) {
  const BoundaryCondition &condition = problem.boundaries[boundary];
  const Side inside(problem.materials[material], problem.dimension, Variable::x, Variable::u);
  const Expression &u = inside.value();
  const Expression &g = condition.values[material];
  FaceIntegrand face;
  face.two_sided = any_flux_coefficient(problem.materials[material], may_jump);
  face.has_jump = condition.type == BoundaryType::dirichlet;
  if (!face.has_jump) {
    face.flux = condition.type == BoundaryType::outflow ? inside.convective_flux(u)
                                                        : condition.coefficient * u - g;
    face.dissipation = face.flux.derivative(Variable::u);
    face.diffusivity = inside.diffusivity(u, problem.dimension);
    face.flux_jump = inside.total_flux() + face.flux;
    return face;
  }
  face.jump = u - g;
  face.diffusivity = inside.diffusivity(g, problem.dimension);
  // Where the diffusion vanishes at g, it alone would let go of the condition.
  if (const Expression trace = inside.diffusivity(u, problem.dimension);
      !trace.same_as(face.diffusivity))
    face.diffusivity =
        choose(less(2 * face.diffusivity, trace), trace - face.diffusivity, face.diffusivity);
  face.steepness = inside.steepness(g, -1, problem.dimension);
  face.conormals[0] = inside.conormal(g);
  Expression convective = inside.convective_flux(g);
  if (method.upwind) {
    convective = (convective + inside.convective_flux(u)) / 2;
    face.dissipation = max(inside.speed(u), inside.speed(g)) / 2;
  }
  complete_flux(face, method, convective, inside.diffusive_flux(g), true);
  return face;
}

} // namespace saltus
