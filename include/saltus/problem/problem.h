#pragma once

#include <saltus/base/point.h>
#include <saltus/expression/expression.h>
#include <saltus/expression/interval.h>

#include <array>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace saltus {

struct CoarseMesh;

/// Components beyond the dimension are zero.
using VectorExpression = std::array<Expression, 3>;
using TensorExpression = std::array<VectorExpression, 3>;

Expression dot(const VectorExpression &a, const VectorExpression &b);
VectorExpression operator*(const TensorExpression &matrix, const VectorExpression &vector);
TensorExpression transposed(const TensorExpression &matrix);
TensorExpression times_identity(const Expression &scalar, int dimension);
/// The variables `first`, `first + 1`, ..., one for each direction.
VectorExpression components(Variable first, int dimension);
VectorExpression gradient(const Expression &function);
/// Replaces u and its gradient by those of `solution`, a function of place and time.
Expression at_solution(const Expression &expression, const Expression &solution);

/// A_ij: the flux of a field has -A_ij grad u_j in it.
struct CrossDiffusion {
  TensorExpression tensor;
  std::string place;
};

/// The coefficients of  c u_t + div(F - A grad u) = f  in one region.
struct Material {
  Expression capacity = 1;
  /// H, whose derivative by u is the capacity. Either all materials have it or none.
  std::optional<Expression> storage;
  /// Whether H only stands for a Capacity, and so its own changes in time do not count.
  bool storage_is_integral = false;
  /// Those changes: dH/dt - c u_t.
  Expression storage_drift;
  TensorExpression diffusion;
  /// By the other field.
  std::map<int, CrossDiffusion> cross_diffusion;
  VectorExpression flux;
  Expression source;
  bool has_derived_source = false;
  Expression initial_value;
  /// If u is held at this, all coefficients are zero.
  std::optional<Expression> fixed_value;

  /// Where the user gave each, for messages.
  struct Places {
    std::string capacity, storage, diffusion, flux, source, initial_value, fixed_value;
  } places;

  /// The laws that Problem::guard_roots() has changed, as they were given, with their places.
  std::vector<std::pair<Expression, std::string>> unguarded;

  /// F, with what the gradients of other fields drive.
  VectorExpression carried_flux(int dimension) const;
  /// A grad u less that, in the variables u, ux, uy and uz.
  VectorExpression total_flux(int dimension) const;
  /// Whether A depends on the gradient.
  bool has_gradient_law() const;
  /// The derivative of A grad u by the gradient.
  TensorExpression tangent_diffusion(int dimension) const;
};

enum class BoundaryType { dirichlet, neumann, robin, outflow };

struct BoundaryCondition {
  BoundaryType type = BoundaryType::neumann;
  /// g, beside each material: derived data depend on it.
  std::vector<Expression> values;
  /// alpha
  Expression coefficient;
  /// Whether g follows from the exact solution.
  bool is_derived = false;
  std::string value_place, coefficient_place;
};

/// Interior faces across which the flux is the conductance times the jump of u.
struct Interface {
  /// Its u is the mean of the sides.
  Expression conductance;
  std::string place;
  /// Whether only other fields have a resistance there, and this one has ordinary faces.
  bool is_perfect = false;
};

struct PointSource {
  Point position{};
  /// A function of t.
  Expression rate;
  std::string position_place, rate_place;
};

/// What the equation of one field knows of another.
struct FieldOutline {
  std::string name;
  std::optional<Expression> exact_solution{};
  Interval typical_values{0, 0};
  /// Its conditions on the boundaries of the field that holds this outline.
  std::vector<BoundaryCondition> boundaries{};
  /// For each material, whether it has a fixed value there.
  std::vector<bool> fixed_materials{};
  std::vector<Interface> interfaces{};
};

/// The continuous problem of one field, which is u in it. Materials, boundaries and interfaces are
/// indexed like those of the coarse mesh.
struct Problem {
  int dimension = 0;
  /// As in CoarseMesh.
  int radial_power = 0;
  bool has_turned_faces = false;
  bool steady = true;
  /// Empty unless the fields have names.
  std::vector<FieldOutline> fields;
  /// Which of those this is.
  int field = 0;
  /// Whether the laws of other fields depend on its value, and on its gradient.
  bool value_acts_on_others = false, gradient_acts_on_others = false;
  /// Null unless the field is fixed in materials in which another is not. Then this is the common
  /// coarse mesh with those materials set apart, and `boundaries` are those of this mesh. They
  /// begin with the common ones.
  std::shared_ptr<const CoarseMesh> own_mesh;
  std::vector<Material> materials;
  std::vector<BoundaryCondition> boundaries;
  std::vector<Interface> interfaces;
  std::vector<PointSource> point_sources;
  std::optional<Expression> obstacle;
  std::optional<Expression> exact_solution;
  /// Whether all sources and boundary values follow from the exact solution.
  bool derived_data = false;
  /// What the solution keeps to at every node.
  Interval bounds{-std::numeric_limits<double>::infinity(),
                  std::numeric_limits<double>::infinity()};
  /// Of a steady solution whose level no boundary fixes.
  Expression mean_value;
  bool has_initial_value = false;
  /// Samples of the initial value, and of the values that boundaries draw the solution to.
  Interval initial_values{0, 0}, boundary_values;
  /// The size of the gradient that the data suggest, if a diffusion depends on it.
  double typical_slope = 1;
  std::string bounds_place;
  std::string obstacle_place, exact_solution_place;

  bool is_coupled() const { return fields.size() > 1; }
  /// Empty for the one field u.
  std::string name() const { return fields.empty() ? "" : fields[field].name; }
  /// What its keys in the summary begin with.
  std::string key_prefix() const { return fields.empty() ? "" : "fields." + name() + "."; }
  /// Those of all its laws and data.
  Variables variables() const;
  /// Whether it stores nothing, anywhere.
  bool is_elliptic() const;
  /// By how much the data suggest that one of `fields` varies; 1 if they do not tell.
  double typical_change(int of_field) const;
  /// A law with a typical constant in place of each other field.
  Expression at_typical_fields(const Expression &law) const;
  /// The problem with all its laws so: they then depend on u alone.
  Problem with_typical_fields() const;
  /// at_solution(), with the exact solutions of the other fields too.
  Expression at_solutions(const Expression &expression, const Expression &solution) const;

  bool has_bounds() const { return std::isfinite(bounds.low) || std::isfinite(bounds.high); }
  /// The values of u that the data suggest. Tables of the laws start there.
  Interval typical_values() const;
  /// The initial value nearest to zero: what is stored counts from there.
  double level() const { return std::clamp(0.0, initial_values.low, initial_values.high); }
  /// Whether each material's is a number.
  bool has_constant_initial_values() const;
  /// The place of the first that is none.
  std::string varying_initial_value_place() const;
  bool has_gradient_law() const;
  /// A law with a gradient of the typical size, along x, in place of that of u.
  Expression at_typical_slope(const Expression &law) const;
  /// c u_t + div(F - A grad u), or the same with dH/dt, for a function of place and time.
  Expression left_side(const Material &material, const Expression &solution) const;
  /// Whether time steps carry H beside u.
  bool carries_storage() const { return !steady && materials[0].storage; }
  /// Gives each material that has none its H: the integral of its capacity.
  ///
  /// A source that is derived from an exact solution stands for c u_t. So that a scheme which is
  /// exact for that solution stays so, the nonlinear part of its H is stepped along with it.
  void integrate_capacities(double start);
  /// Replaces the jumps in u of Storage, or also of sources and boundary fluxes, by steep ramps.
  /// Returns the places of the laws that had one.
  std::vector<std::string> spread_jumps(bool only_storage);
  /// The width of those ramps. A solver widens those of sources and fluxes by State::relaxation.
  double ramp_width() const;
  /// Continues the laws of the materials by zero where a root in them is not defined, so that an
  /// undershoot does not end the run. Keeps those as they were in Material::unguarded.
  void guard_roots();
  /// All coefficients and data of the equation and its boundary conditions, with their places.
  std::vector<std::pair<Expression, std::string>> data() const;

  /// For each boundary, whether it is of Dirichlet type.
  std::vector<bool> dirichlet_boundaries() const;
  bool has_dirichlet_boundary() const;
  /// Whether any convective flux depends on u, or any source on the gradient.
  bool has_convection() const;
  /// The steady problem with nothing but zero Dirichlet or Neumann data, and the diffusion and the
  /// conductances at the initial value.
  Problem diffusion_only() const;
  /// The problem whose data are averaged over the times from t - step to t.
  Problem averaged_over_step() const;
};

} // namespace saltus
