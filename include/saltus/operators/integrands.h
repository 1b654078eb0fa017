#pragma once

#include <saltus/operators/method.h>
#include <saltus/problem/problem.h>

/// The weak form as formulas. Residual, Jacobian, preconditioner and estimators all derive from
/// these.
namespace saltus {

/// Variables of the integrands beyond those that users write. On a face, x and u are the first
/// side's.
namespace slot {
constexpr Variable offset = Variable::extra;
/// The cell's diameter over the square of its degree.
constexpr Variable resolution = Variable::extra + 1;
/// The second side's u, and after it its gradient.
constexpr Variable other_u = Variable::extra + 2;
constexpr Variable other_x = Variable::extra + 6;
/// The previous solution on each side.
constexpr Variable previous = Variable::extra + 9;
constexpr Variable other_previous = Variable::extra + 10;
/// The members of FaceFactors, in order.
constexpr Variable consistency = Variable::extra + 11;
constexpr Variable scaled_penalty = Variable::extra + 12;
constexpr Variable fixed_penalty = Variable::extra + 13;
constexpr Variable stable_penalty = Variable::extra + 14;
/// Stabilization::trace_factors, for each side.
constexpr Variable trace_factor = Variable::extra + 15;
/// For each side that is a front cell, the distance from the face to its centre; otherwise zero.
constexpr Variable front_depth = Variable::extra + 17;
/// FaceFactors::symmetry
constexpr Variable symmetry = Variable::extra + 19;
/// The normal into the second side, which differs from the first's across a rotation.
constexpr Variable other_normal = Variable::extra + 20;
} // namespace slot

/// value v + flux . grad v
struct CellIntegrand {
  /// c u_t, or dH/dt
  Expression storage;
  /// c; zero in a steady problem.
  Expression capacity;
  /// min(u - psi, 0) / epsilon, or what holds u at a fixed value.
  Expression contact;
  Expression source;
  /// A grad u - F
  VectorExpression flux;
  /// Of the obstacle, if there is one.
  Expression epsilon, automatic_epsilon;
  /// Negative where a coefficient has the wrong sign.
  Expression least;

  Expression value() const { return storage + contact - source; }
};

/// flux [v]  +  sum over the sides of  (drift v  -  symmetry jump conormal . grad v)
struct FaceIntegrand {
  /// The numerical (F - A grad u).n, with the penalty.
  Expression flux;
  Expression jump;
  /// The first side's weight in the average.
  Expression share = 1;
  /// For each side, its weight in the average times A^T n.
  std::array<VectorExpression, 2> conormals;
  /// The same without the weights.
  std::array<VectorExpression, 2> plain_conormals;
  /// For each side, the upwinding of a source that depends on the gradient.
  std::array<Expression, 2> drifts;
  /// Beside a diffusion that depends on the gradient: for each side, what multiplies grad v in
  /// place of the symmetry term. The conormals are then those of the tangent, and serve multigrid
  /// alone.
  std::optional<std::array<VectorExpression, 2>> twists;
  /// The harmonic mean of the sides' n.A n.
  Expression diffusivity;
  Expression sigma;
  /// What the form multiplies [u] [v] by.
  Expression penalty;
  /// What upwinding adds to the penalty; on a flux boundary, the flux's derivative by u.
  Expression dissipation;
  /// What multigrid multiplies [u] [v] by: positive, and enough to be stable.
  Expression stiffness;
  /// The jump of (A grad u - F).n, or its defect against the boundary data.
  Expression flux_jump;
  /// Whether the face has the terms of the form: it is Dirichlet, or interior and no interface.
  bool has_jump = true;
  /// Whether each side has its own coefficients, taken from just inside it.
  bool two_sided = false;
};

/// `extent` is the size of the domain.
CellIntegrand cell_integrand(const Problem &problem, const Method &method, int material,
                             double extent);
FaceIntegrand interior_integrand(const Problem &problem, const Method &method, int material,
                                 int other_material, bool periodic);
FaceIntegrand contact_integrand(const Problem &problem, int material, int other_material,
                                int interface);
FaceIntegrand boundary_integrand(const Problem &problem, const Method &method, int material,
                                 int boundary);

/// `plain`, but with a monotone two-point flux wherever a side is a front cell. `boundary` is -1
/// for an interior face.
FaceIntegrand front_integrand(const FaceIntegrand &plain, const Problem &problem, int material,
                              int other_material, int boundary);

/// Replaces u by the mean of the previous solution on a face.
Expression with_previous(const Expression &expression, bool at_boundary);
/// Whether a tensor is a multiple of the identity, term by term.
bool is_isotropic(const TensorExpression &tensor, int dimension);
/// Whether a source depends on the gradient, and the method upwinds that.
bool upwinds_source(const Problem &problem, const Method &method);
/// Whether the automatic penalty of a material has trace factors in it.
bool has_trace_factors(const Material &material, const Method &method);
/// The mean of a tensor's diagonal.
Expression mean_diagonal(const TensorExpression &tensor, int dimension);
/// Negative where a tensor's symmetric part is not positive semidefinite.
Expression least_minor(const TensorExpression &tensor, int dimension);

} // namespace saltus
