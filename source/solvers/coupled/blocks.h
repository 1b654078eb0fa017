#pragma once

#include <saltus/operators/assembly/sparse_matrix.h>
#include <saltus/operators/discrete_system.h>

/// The Jacobian of several fields consists of blocks. Its vectors hold one field after another,
/// each over its scale: the size of its changes.
namespace saltus {

/// The derivative of one field's equations by another field, as indices in a DiscreteSystem.
struct Coupling {
  std::size_t row, column;
  Purpose purpose;
};

/// The couplings that are not zero, by rows.
std::vector<Coupling> couplings_of(const DiscreteSystem &system);

/// Whether two fields act on each other so much that solving for one after the other converges
/// slowly. Collective.
bool is_strongly_coupled(const DiscreteSystem &system, const States &states);

/// The numbering of a continuous space, with no unknown fixed: couplings act there, as each field
/// has its own fixed ones. Collective.
Unknowns free_unknowns(const DiscreteProblem &problem, int degree);

/// Solves with assembled blocks, of which the fields' own come first and in order. It takes and
/// gives vectors in the fields' units. Collective.
class BlockInverse : public LinearOperator {
public:
  /// Without `factorizes` it is a cycle of algebraic multigrid.
  BlockInverse(std::vector<MatrixBlock> blocks, std::vector<const Unknowns *> unknowns,
               std::vector<double> scales, bool factorizes);

  void vmult(Vector &result, const Vector &x) const override;

  /// Whether the matrix is singular but for rounding. Only for a factorization.
  bool is_singular() const;

private:
  std::vector<const Unknowns *> unknowns_;
  /// For each field, the size of its changes and that of its equations.
  std::vector<double> scales_, row_scales_;
  std::unique_ptr<LinearOperator> inverse_;
};

/// One cycle of multigrid for all fields at once, in the fields' units. `shifts` are as in
/// MultigridOptions. Collective.
std::unique_ptr<LinearOperator> make_coupled_multigrid(const DiscreteSystem &system,
                                                       const States &states,
                                                       const std::vector<double> &scales,
                                                       const std::vector<double> &shifts);

} // namespace saltus
