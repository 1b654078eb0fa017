#pragma once

#include <saltus/expression/program.h>
#include <saltus/operators/weak_form/integrands.h>

#include <map>

namespace saltus {

/// What a linearization stands for.
enum class Purpose {
  jacobian,
  /// The Jacobian less the diffusion at a frozen A, which a form's workers give.
  beside_workers,
  /// A symmetric positive operator close to the Jacobian, for multigrid.
  surrogate,
  /// The derivative by u_t.
  capacity,
  mass,
  /// The first of coupling_to().
  coupling
};

/// The derivative by another field. By the field itself, it is the little that the Jacobian leaves
/// out: the derivative of FaceIntegrand::cross_twists.
constexpr Purpose coupling_to(int field) {
  return static_cast<Purpose>(static_cast<int>(Purpose::coupling) + field);
}
constexpr int coupled_field(Purpose purpose) {
  return static_cast<int>(purpose) - static_cast<int>(Purpose::coupling);
}

/// Mass lumping splits a cell's terms into two parts with their own rules.
enum class CellPart { main, lumped };

/// Formulas, compiled when first run.
class Formulas {
public:
  explicit Formulas(std::vector<Expression> outputs = {});

  const Expression &operator[](std::size_t output) const { return outputs_[output]; }
  std::size_t size() const { return outputs_.size(); }
  const Variables &variables() const { return variables_; }
  bool uses(Variable variable) const { return variables_[static_cast<unsigned>(variable)]; }
  bool all_zero(std::size_t first, std::size_t count) const;
  bool all_zero() const { return all_zero(0, outputs_.size()); }
  /// Whether all is the same at each point of an affine cell or face.
  bool is_uniform() const;
  const Program &program() const;

private:
  std::vector<Expression> outputs_;
  Variables variables_;
  mutable std::unique_ptr<Program> program_;
};

/// Formulas for each material or kind of face, made on first use.
template <typename Key>
class FormulaTable {
public:
  explicit FormulaTable(std::function<std::vector<Expression>(const Key &)> make)
      : make_(std::move(make)) {}

  const Formulas &operator[](const Key &key) const {
    const auto known = table_.find(key);
    return known != table_.end() ? known->second
                                 : table_.emplace(key, Formulas(make_(key))).first->second;
  }

private:
  std::function<std::vector<Expression>(const Key &)> make_;
  mutable std::map<Key, Formulas> table_;
};

/// The places of the outputs in the formulas of a WeakForm. Vectors take 3, and tensors 9.
namespace output {
enum CellResidual : std::uint8_t { value, flux, least = flux + 3 };
enum CellDerivative : std::uint8_t {
  /// Of the value by u.
  reaction,
  /// Of the flux by the gradient.
  diffusion,
  /// Of the flux by u.
  transport = diffusion + 9,
  /// Of the value by the gradient.
  advection = transport + 3
};
/// The derivatives of the flux are those by the jump, and by both sides' u at once. `bends` are the
/// jump times the conormals' derivatives by one side's u. Each side's drift has derivatives by the
/// u and the gradient of the first side, and then of the second. Only if there are twists, the same
/// follows for each of their three components.
enum FaceDerivative : std::uint8_t {
  by_jump,
  by_level,
  conormals,
  bends = conormals + 6,
  drift_derivatives = bends + 6,
  twist_derivatives = drift_derivatives + 16,
  face_derivatives = twist_derivatives + 3 * 16
};
/// The conormals stand where they do among the derivatives.
enum FaceResidual : std::uint8_t {
  face_flux,
  jump,
  sigma = conormals + 6,
  drifts,
  twists = drifts + 2
};
} // namespace output

/// A problem with a method: all formulas that do not depend on the mesh.
class WeakForm {
public:
  struct FaceKind {
    int material;
    /// The other material of an interior face.
    int other;
    /// -1 for an interior face.
    int boundary;
    /// Whether a side may be a front cell.
    bool front = false;
    /// -1 unless the face is on one.
    int interface = -1;
    // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads a defaulted comparison.
    auto operator<=>(const FaceKind &) const = default;
  };

  /// What the formulas depend on, found from the formulas themselves.
  struct Traits {
    /// The Jacobian does not depend on the solution.
    bool linear = true;
    /// Nor on the time, the previous solution or other fields.
    bool constant = true;
    /// Whether the Jacobian is symmetric, given a symmetric form.
    bool symmetric = true;
    /// A steady problem that fixes no level of u. It is conservative if the sum of its equations
    /// does not depend on u.
    bool floating = false;
    bool conservative = false;
  };

  /// `extent` is the size of the domain.
  WeakForm(Problem problem, Method method, double extent, bool periodic);

  const Problem &problem() const { return problem_; }
  /// Problem::with_typical_fields(), for what looks at one law at a time.
  const Problem &own_laws() const { return own_laws_ ? *own_laws_ : problem_; }
  const Method &method() const { return method_; }
  const Traits &traits() const { return traits_; }
  double extent() const { return extent_; }
  /// The same for another problem or method on this domain.
  std::shared_ptr<const WeakForm> variant(Problem problem, Method method) const;

  struct Coupling {
    bool exists = false;
    /// As in Traits.
    bool constant = true;
  };
  /// Of the derivative for coupling_to().
  const Coupling &coupling(int field) const;

  const CellIntegrand &cell(int material) const { return cells_[material]; }
  const FaceIntegrand &face(const FaceKind &kind) const;
  std::vector<CellPart> cell_parts() const;

  /// With `at_zero`, simplified for u = 0. What a form's workers give is left out.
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
  mutable std::map<int, Coupling> couplings_;
  mutable std::map<FaceKind, FaceIntegrand> faces_;
  mutable std::map<std::tuple<int, CellPart, bool>, Formulas> cell_residuals_;
  mutable std::map<std::pair<FaceKind, bool>, Formulas> face_residuals_;
  mutable std::map<std::tuple<int, CellPart, Purpose>, Formulas> cell_derivatives_;
  mutable std::map<std::pair<FaceKind, Purpose>, Formulas> face_derivatives_;
};

} // namespace saltus
