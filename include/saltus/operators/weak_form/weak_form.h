#pragma once

#include <saltus/expression/program.h>
#include <saltus/operators/weak_form/formulas.h>
#include <saltus/operators/weak_form/integrands.h>

#include <map>

namespace saltus {

/// What a linearization stands for.
enum class Purpose {
  /// The derivative of the residual by u.
  jacobian,
  /// The Jacobian without the terms that a DealIIForm's workers give: the diffusion at a frozen A.
  beside_workers,
  /// A symmetric positive operator close to the Jacobian, for multigrid.
  surrogate,
  /// The derivative by u_t.
  capacity,
  /// The mass matrix.
  mass,
  /// This and all greater values stand for coupling_to() a field.
  coupling
};

/// The derivative by another field. Given the field's own index, it is the one part that
/// Purpose::jacobian leaves out: the derivative of FaceIntegrand::cross_symmetry_terms.
constexpr Purpose coupling_to(int field) {
  return static_cast<Purpose>(static_cast<int>(Purpose::coupling) + field);
}
/// The inverse of coupling_to().
constexpr int coupled_field(Purpose purpose) {
  return static_cast<int>(purpose) - static_cast<int>(Purpose::coupling);
}

/// Mass lumping splits a cell's terms into two parts with their own rules.
enum class CellPart { main, lumped };

/// The indices of the outputs in the formulas of a WeakForm. Vectors take 3, and tensors 9.
namespace output {

/// The parts of a CellIntegrand.
enum CellResidual : std::uint8_t { value, flux, least_coefficient = flux + 3 };

enum CellDerivative : std::uint8_t {
  /// d value / du
  reaction,
  /// d flux / d grad u
  diffusion,
  /// d flux / du
  transport = diffusion + 9,
  /// d value / d grad u
  advection = transport + 3,
  cell_derivatives = advection + 3
};

/// The variables of one side's trace: u, and its gradient.
constexpr int trace_size = 4;
/// The derivatives of a scalar on each of two sides by the traces of both.
constexpr int trace_derivatives = 2 * 2 * trace_size;

enum FaceDerivative : std::uint8_t {
  /// The derivative of the flux by the first side's u.
  by_jump,
  /// The derivative of the flux by a change of u that is common to both sides.
  by_common_value,
  conormals,
  /// For each side, the jump times the derivative of its conormal by one side's u.
  conormal_derivatives = conormals + 6,
  /// See side_term_derivative().
  side_term_derivatives = conormal_derivatives + 6,
  /// See symmetry_derivative(). Formulas end here unless the face has such terms.
  symmetry_derivatives = side_term_derivatives + trace_derivatives,
  face_derivatives = symmetry_derivatives + 3 * trace_derivatives
};

/// The derivative of what multiplies v on the side `test`, by a variable of the trace on the side
/// `trial`.
constexpr int side_term_derivative(int test, int trial, int variable = 0) {
  return side_term_derivatives + (2 * test + trial) * trace_size + variable;
}
/// The derivative of what multiplies dv/dx_d on the side `test`, by a variable of the trace on the
/// side `trial`.
constexpr int symmetry_derivative(int d, int test, int trial, int variable = 0) {
  return side_term_derivative(test, trial, variable) + (1 + d) * trace_derivatives;
}

/// The parts of a FaceIntegrand. Its conormals are at `conormals` here too. Formulas end at
/// `symmetry_terms` unless the face has such terms.
enum FaceResidual : std::uint8_t {
  face_flux,
  jump,
  sigma = conormals + 6,
  side_terms,
  symmetry_terms = side_terms + 2
};

} // namespace output

/// A problem with a method: all formulas that do not depend on the mesh.
class WeakForm {
public:
  /// All that tells which formulas a face has.
  struct FaceKind {
    int material;
    /// The other material of an interior face.
    int other;
    /// -1 for an interior face.
    int boundary;
    /// Whether a side may be a front cell.
    bool front = false;
    /// -1 unless the face is on an interface.
    int interface = -1;
    // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads a defaulted comparison.
    auto operator<=>(const FaceKind &) const = default;
  };

  /// What the formulas depend on, found from the formulas themselves.
  struct Traits {
    /// Whether the Jacobian is independent of the solution.
    bool linear = true;
    /// Whether the Jacobian is independent of the solution, the time, the previous solution and the
    /// other fields.
    bool constant = true;
    /// Whether the Jacobian is symmetric, given a symmetric form.
    bool symmetric = true;
    /// Whether the problem is steady and fixes u only up to a constant, as a pure Neumann one does.
    bool floating = false;
    /// Whether the sum of all equations is independent of u.
    bool conservative = false;
  };

  /// `extent` is the size of the domain.
  WeakForm(Problem problem, Method method, double extent, bool periodic);

  const Problem &problem() const { return problem_; }
  /// The problem with laws in u alone: Problem::with_typical_fields().
  const Problem &own_laws() const { return own_laws_ ? *own_laws_ : problem_; }
  const Method &method() const { return method_; }
  const Traits &traits() const { return traits_; }
  double extent() const { return extent_; }
  /// The weak form of another problem or method on this domain.
  std::shared_ptr<const WeakForm> variant(Problem problem, Method method) const;

  struct CouplingTraits {
    /// Whether the derivative is not zero.
    bool exists = false;
    /// Whether it is independent of all solutions and of the time.
    bool constant = true;
  };
  /// Describes the derivative for coupling_to(field).
  const CouplingTraits &coupling(int field) const;

  const CellIntegrand &cell(int material) const { return cells_[material]; }
  const FaceIntegrand &face(const FaceKind &kind) const;
  std::vector<CellPart> cell_parts() const;

  /// The outputs of these are those of the namespace `output`. With `at_zero`, a residual is
  /// simplified for u = 0. What a form's workers give is left out of it.
  const Formulas &residual(int material, CellPart part, bool at_zero) const;
  const Formulas &derivative(int material, CellPart part, Purpose purpose) const;
  const Formulas &residual(const FaceKind &kind, bool at_zero) const;
  const Formulas &derivative(const FaceKind &kind, Purpose purpose) const;

private:
  CellIntegrand part_of(int material, CellPart part) const;
  void find_traits();
  std::vector<Expression> face_coupling(const FaceKind &kind, int field) const;

  Problem problem_;
  std::optional<Problem> own_laws_;
  Method method_;
  double extent_;
  bool periodic_;
  Traits traits_;
  std::vector<CellIntegrand> cells_;
  mutable std::map<int, CouplingTraits> couplings_;
  mutable std::map<FaceKind, FaceIntegrand> faces_;
  mutable std::map<std::tuple<int, CellPart, bool>, Formulas> cell_residuals_;
  mutable std::map<std::pair<FaceKind, bool>, Formulas> face_residuals_;
  mutable std::map<std::tuple<int, CellPart, Purpose>, Formulas> cell_derivatives_;
  mutable std::map<std::pair<FaceKind, Purpose>, Formulas> face_derivatives_;
};

} // namespace saltus
