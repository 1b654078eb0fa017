#pragma once

#include <saltus/expression/expression.h>

#include <array>
#include <optional>
#include <string>
#include <vector>

namespace saltus {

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

/// The coefficients of  c u_t + div(F - A grad u) = f  in one region.
struct Material {
  Expression capacity = 1;
  TensorExpression diffusion;
  VectorExpression flux;
  Expression source;

  /// Where the user gave each, for messages.
  struct Places {
    std::string capacity, diffusion, flux, source;
  } places;

  /// A grad u - F, in the variables u, ux, uy and uz.
  VectorExpression total_flux(int dimension) const;
  /// c u_t + div(F - A grad u) for a function of place and time.
  Expression left_side(const Expression &solution, int dimension, bool steady) const;
};

enum class BoundaryType { dirichlet, neumann, robin, outflow };

struct BoundaryCondition {
  BoundaryType type = BoundaryType::neumann;
  /// g, beside each material: derived data depend on it.
  std::vector<Expression> values;
  /// alpha
  Expression coefficient;
  std::string value_place, coefficient_place;
};

/// The continuous problem. Materials and boundaries are indexed like those of the coarse mesh.
struct Problem {
  int dimension = 0;
  bool steady = true;
  std::vector<Material> materials;
  std::vector<BoundaryCondition> boundaries;
  std::optional<Expression> obstacle;
  Expression initial_value;
  std::optional<Expression> exact_solution;
  /// Whether all sources and boundary values follow from the exact solution.
  bool derived_data = false;
  std::string obstacle_place, initial_value_place, exact_solution_place;

  /// For each boundary, whether it is of Dirichlet type.
  std::vector<bool> dirichlet_boundaries() const;
  bool has_dirichlet_boundary() const;
  /// Whether any convective flux depends on u, or any source on the gradient.
  bool has_convection() const;
  /// The steady problem with nothing but the diffusion and zero Dirichlet or Neumann data. With
  /// `frozen`, the diffusion is taken at that function instead of at u.
  Problem diffusion_only(const std::optional<Expression> &frozen = {}) const;
  /// The problem whose data are averaged over the times from t - step to t.
  Problem averaged_over_step() const;
};

} // namespace saltus
