#include <saltus/solvers/preconditioner.h>

#include <algorithm>
#include <map>

namespace {

using saltus::DenseMatrix;
using saltus::Element;
using saltus::Vector;

/// For a linear simplex, the basis that is 1 at the midpoint of one face and 0 at the others'.
/// Null for other elements, which keep their basis.
const DenseMatrix *midpoint_basis(const Element &element) {
  if (element.degree() != 1 || !saltus::is_simplex(element.shape()))
    return nullptr;
  static std::map<int, DenseMatrix> bases;
  const auto [entry, is_new] =
      bases.try_emplace(element.dimension(), element.size(), element.size());
  for (unsigned i = 0; is_new && i < element.size(); ++i)
    for (unsigned j = 0; j < element.size(); ++j)
      entry->second(i, j) = i == j ? 1 - element.dimension() : 1;
  return &entry->second;
}

/// For the power 3 of Brenner and Owens, lowering it by this gives their sigma / l.
constexpr double power_reduction = 2;

/// Solves with the penalty matrix B of WopBlock, which is factorized in the midpoint basis.
class PenaltyInverse : public saltus::LinearOperator {
public:
  explicit PenaltyInverse(const saltus::LinearSystem &system)
      : unknowns_(system.unknowns()),
        factors_(system.penalty_matrix(power_reduction, midpoint_basis)) {}

  void vmult(Vector &result, const Vector &x) const override {
    Vector at_midpoints(x.size());
    factors_.vmult(at_midpoints, change_basis(x));
    result = change_basis(at_midpoints);
  }

private:
  /// Applies each cell's midpoint_basis(). That is its own transpose, so it serves both ways.
  Vector change_basis(const Vector &x) const {
    Vector result = x;
    for (std::uint32_t cell = 0; cell < unknowns_.mesh().owned_count(); ++cell)
      if (const DenseMatrix *basis = midpoint_basis(unknowns_.element(cell))) {
        const std::size_t start = unknowns_.start(cell);
        std::fill_n(&result[start], basis->rows, 0.0);
        basis->multiply_add(x.data() + start, &result[start]);
      }
    return result;
  }

  const saltus::Unknowns &unknowns_;
  saltus::DirectSolver factors_;
};

/// The exact inverse of  B(w, v) = (w, v) + sum of sigma / l <P[w], P[v]>  (Brenner and Owens
/// 2007). In the midpoint basis of linear triangles B falls into 2x2 and 1x1 blocks, so its factors
/// have no fill.
class WopBlock : public saltus::Preconditioner {
public:
  std::unique_ptr<saltus::LinearOperator>
  prepare(const saltus::LinearSystem &system) const override {
    if (system.unknowns().is_continuous())
      throw saltus::InputError(
          "Solver/Preconditioner: wop-block is not supported with a continuous form. Use auto.");
    return std::make_unique<PenaltyInverse>(system);
  }
};

} // namespace

SALTUS_REGISTER_PRECONDITIONER(
    WopBlock, "wop-block", "Brenner and Owens' block preconditioner for the over-penalized forms.");
