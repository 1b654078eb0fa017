#pragma once

#include <saltus/base/point.h>
#include <saltus/expression/interval.h>
#include <saltus/problem/tensors.h>

#include <array>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace saltus {

struct CoarseMesh;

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
  /// Whether H is the integral of a given Capacity. Then the equation has c u_t, and not dH/dt.
  bool storage_is_integral = false;
  /// dH/dt - c u_t, if H only stands for a Capacity.
  Expression storage_drift;
  /// A
  TensorExpression diffusion;
  /// Keyed by the field whose gradient it multiplies.
  std::map<int, CrossDiffusion> cross_diffusion;
  /// The convective flux F.
  VectorExpression flux;
  /// f
  Expression source;
  /// Whether f follows from the exact solution.
  bool has_derived_source = false;
  Expression initial_value;
  /// The value at which u is held, if any. All coefficients are zero then.
  std::optional<Expression> fixed_value;

  /// Where in the input each was given, for messages.
  struct Places {
    std::string capacity, storage, diffusion, flux, source, initial_value, fixed_value;
  } places;

  /// The laws that Problem::guard_roots() has changed, as they were given, with their places.
  std::vector<std::pair<Expression, std::string>> unguarded;

  /// Calls `visit(entry, place)` for each entry of F, of A, and of the cross diffusions. `material`
  /// may be constant.
  template <typename Self, typename Visit>
  static void for_each_flux_coefficient(Self &material, const Visit &visit) {
    for (int i = 0; i < 3; ++i) {
      visit(material.flux[i], material.places.flux);
      for (auto &entry : material.diffusion[i])
        visit(entry, material.places.diffusion);
      for (auto &[other, cross] : material.cross_diffusion)
        for (auto &entry : cross.tensor[i])
          visit(entry, cross.place);
    }
  }

  /// F - the sum of A_ij grad u_j over the other fields.
  VectorExpression carried_flux(int dimension) const;
  /// A grad u - carried_flux(), in the variables u, ux, uy and uz.
  VectorExpression total_flux(int dimension) const;
  /// Whether A depends on the gradient.
  bool has_gradient_law() const;
  /// The derivative of A grad u by the gradient.
  TensorExpression tangent_diffusion(int dimension) const;
};

enum class BoundaryType { dirichlet, neumann, robin, outflow };

/// u = g on a Dirichlet boundary; (A grad u - F).n + alpha u = g on a Neumann or Robin one.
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
  /// A function of the mean of both sides' u.
  Expression conductance;
  std::string place;
  /// Whether only other fields have a resistance there, and this one has ordinary faces.
  bool is_perfect = false;
};

/// A Dirac source.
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
  /// The conditions that it has on the boundaries of the field that holds this outline.
  std::vector<BoundaryCondition> boundaries{};
  /// For each material, whether it has a fixed value there.
  std::vector<bool> fixed_materials{};
  std::vector<Interface> interfaces{};
};

/// The continuous problem of one field, which is u in it. Materials, boundaries and interfaces are
/// indexed like those of the coarse mesh.
struct Problem {
  int dimension = 0;
  /// The members of CoarseMesh with these names.
  int radial_power = 0;
  bool has_turned_faces = false;
  bool steady = true;
  /// All fields, this one included. Empty unless the fields have names.
  std::vector<FieldOutline> fields;
  /// The index of this field in `fields`.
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
  /// The user's bounds on the nodal values of the solution.
  Interval bounds{-std::numeric_limits<double>::infinity(),
                  std::numeric_limits<double>::infinity()};
  /// The mean of a steady solution that the equation fixes only up to a constant.
  Expression mean_value;
  bool has_initial_value = false;
  /// The sampled ranges of the initial value, and of the Dirichlet and ambient boundary values.
  Interval initial_values{0, 0}, boundary_values;
  /// The size of the gradient that the data suggest, if a diffusion depends on it.
  double typical_slope = 1;
  std::string bounds_place;
  std::string obstacle_place, exact_solution_place;

  bool is_coupled() const { return fields.size() > 1; }
  /// The field's name; empty if the input has no `Fields`.
  std::string name() const { return fields.empty() ? "" : fields[field].name; }
  /// What its keys in the summary begin with.
  std::string key_prefix() const { return fields.empty() ? "" : "fields." + name() + "."; }
  /// The variables that occur in any coefficient or datum.
  Variables variables() const;
  /// Whether the equation has no time derivative, in any material.
  bool is_elliptic() const;
  /// By how much the data suggest that one of `fields` varies; 1 if they do not tell.
  double typical_change(int of_field) const;
  /// A law with a typical constant in place of each other field.
  Expression at_typical_fields(const Expression &law) const;
  /// The problem with at_typical_fields() of every law, and without cross diffusion.
  Problem with_typical_fields() const;
  /// at_solution(), with the exact solutions of the other fields too.
  Expression at_solutions(const Expression &expression, const Expression &solution) const;

  bool has_bounds() const { return std::isfinite(bounds.low) || std::isfinite(bounds.high); }
  /// The values of u that the data suggest. Tables of the laws start there.
  Interval typical_values() const;
  /// The initial value nearest to zero: what is stored counts from there.
  double reference_value() const {
    return std::clamp(0.0, initial_values.low, initial_values.high);
  }
  /// Whether the initial value is a number in each material.
  bool has_constant_initial_values() const;
  /// The place in the input of the first initial value that is not a number.
  std::string varying_initial_value_place() const;
  bool has_gradient_law() const;
  /// A law with a gradient of the typical size, along x, in place of that of u.
  Expression at_typical_slope(const Expression &law) const;
  /// c u_t + div(F - A grad u), or the same with dH/dt, for a function of position and time.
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
  /// The width of the ramps of spread_jumps(). A solver widens those of sources and fluxes by
  /// State::relaxation.
  double ramp_width() const;
  /// Continues the laws of the materials by zero where a root in them is not defined, so that an
  /// undershoot does not end the run. Keeps the laws as given in Material::unguarded.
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
