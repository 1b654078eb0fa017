#pragma once

#include <saltus/operators/method.h>
#include <saltus/problem/problem.h>

#include <string_view>

/// The weak form as formulas. Residual, Jacobian, preconditioner and estimators all derive from
/// these.
namespace saltus {

/// Variables of the integrands beyond those that users write. On a face, x and u are the first
/// side's.
namespace slot {
struct Entry {
  std::string_view name;
  /// How many variables it takes: one for each side, or for each direction.
  int count = 1;
};
constexpr std::array<Entry, 15> table{{{"offset"},
                                       {"resolution"},
                                       {"other_u", 4},
                                       {"other_x", 3},
                                       {"previous", 2},
                                       {"consistency"},
                                       {"scaled_penalty"},
                                       {"fixed_penalty"},
                                       {"stable_penalty"},
                                       {"symmetry"},
                                       {"trace_factor", 2},
                                       {"front_depth", 2},
                                       {"other_normal", 3},
                                       {"carried"},
                                       {"end", 0}}};

/// The first variable of an entry. An unknown name does not compile.
constexpr Variable find(std::string_view name) {
  Variable next = Variable::extra;
  for (std::size_t i = 0; table.at(i).name != name; ++i)
    next = next + table.at(i).count;
  return next;
}
static_assert(find("end") <= field_variable(0));

/// State::offset.
constexpr Variable offset = find("offset");
/// The cell's diameter over the square of its degree.
constexpr Variable resolution = find("resolution");
/// The second side's u, and after it its gradient.
constexpr Variable other_u = find("other_u");
/// The second side's position, where FaceIntegrand::two_sided.
constexpr Variable other_x = find("other_x");
/// The previous solution on each side.
constexpr Variable previous = find("previous"), other_previous = previous + 1;
/// The members of FaceFactors.
constexpr Variable consistency = find("consistency"), symmetry = find("symmetry");
constexpr Variable scaled_penalty = find("scaled_penalty"), fixed_penalty = find("fixed_penalty");
constexpr Variable stable_penalty = find("stable_penalty");
/// Stabilization::trace_factors, for each side.
constexpr Variable trace_factor = find("trace_factor");
/// For each side that is a front cell, the distance from the face to its centre; otherwise zero.
constexpr Variable front_depth = find("front_depth");
/// The normal into the second side, which differs from the first's across a rotation.
constexpr Variable other_normal = find("other_normal");
/// The value of u that a cross diffusion carries, while its flux is being built.
constexpr Variable carried = find("carried");
} // namespace slot

/// The integrand of a cell:  value() v + flux . grad v.
struct CellIntegrand {
  /// c u_t, or dH/dt
  Expression storage;
  /// c; zero in a steady problem.
  Expression capacity;
  /// The obstacle's penalty  min(u - psi, 0) / epsilon,  or the term that holds u at a fixed value.
  Expression constraint;
  Expression source;
  /// A grad u - F
  VectorExpression flux;
  /// The obstacle's penalty parameter, and what it would be if the user gave none.
  Expression epsilon, automatic_epsilon;
  /// The least of the coefficients that must not be negative.
  Expression least_coefficient;

  Expression value() const { return storage + constraint - source; }
};

/// The integrand of a face:
///
///     flux [v]  +  sum over the sides of  (side_term v  -  symmetry jump conormal . grad v).
struct FaceIntegrand {
  /// The numerical (F - A grad u).n, with the penalty.
  Expression flux;
  /// [u]; on a Dirichlet face, u - g.
  Expression jump;
  /// The first side's weight in the average.
  Expression share = 1;
  /// For each side, its weight in the average times A^T n.
  std::array<VectorExpression, 2> conormals;
  /// For each side, A^T n without its weight.
  std::array<VectorExpression, 2> plain_conormals;
  /// For each side, what multiplies its v alone: the upwinding of a source in the gradient.
  std::array<Expression, 2> side_terms;
  /// Set where the diffusion depends on the gradient: for each side, the vector that multiplies
  /// grad v in place of  -symmetry jump conormal.  The conormals are then those of the tangent
  /// diffusion, and serve multigrid alone.
  std::optional<std::array<VectorExpression, 2>> symmetry_terms;
  /// The part of `flux` that is cross diffusion.
  Expression cross_flux;
  /// For each side, the vector by which the cross diffusion's symmetry term multiplies grad v.
  std::optional<std::array<VectorExpression, 2>> cross_symmetry_terms;
  /// The harmonic mean of the sides' n.A n.
  Expression diffusivity;
  /// The user's Penalty, or the diffusivity that the automatic penalty needs.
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

  /// For each side, all that multiplies grad v.
  std::array<VectorExpression, 2> gradient_terms() const;
};

/// `extent` is the size of the domain.
CellIntegrand cell_integrand(const Problem &problem, const Method &method, int material,
                             double extent);
/// `interface` is -1, or one at which this field is in perfect contact.
FaceIntegrand interior_integrand(const Problem &problem, const Method &method, int material,
                                 int other_material, int interface, bool periodic);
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
/// Whether a source depends on the gradient, and the method upwinds that.
bool upwinds_source(const Problem &problem, const Method &method);
/// Whether the automatic penalty of a material has trace factors in it.
bool has_trace_factors(const Material &material, const Method &method);

} // namespace saltus
