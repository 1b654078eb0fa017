#pragma once

#include "level.h"

namespace saltus {

/// One multigrid cycle over a list of levels, the finest first.
template <typename Number>
class Cycle : public LinearOperator {
public:
  void add_level(MultigridLevel<Number> level);
  /// Sets the solver for what the last level transfers to; not needed if that has no transfer.
  void set_coarse_solver(std::unique_ptr<ApproximateInverse<Number>> solver) {
    coarse_solver_ = std::move(solver);
  }
  /// Keeps alive what the levels refer to.
  void keep_alive(std::shared_ptr<const void> part) { kept_.push_back(std::move(part)); }

  void vmult(Vector &result, const Vector &x) const override;

private:
  struct Vectors {
    Buffer<Number> solution, right_side, scratch;
  };

  /// Smooths on a level, corrects from the coarser ones, and smooths again.
  void visit(std::size_t index, bool from_zero) const;

  std::vector<std::shared_ptr<const void>> kept_;
  std::vector<MultigridLevel<Number>> levels_;
  std::unique_ptr<ApproximateInverse<Number>> coarse_solver_;
  /// The vectors of each level, and last those of the coarse solver.
  mutable std::vector<Vectors> vectors_;
};

/// A solver in double precision, inside a cycle of any. It leaves zeros at the `fixed` unknowns.
template <typename Number>
class ConvertedInverse final : public ApproximateInverse<Number> {
public:
  ConvertedInverse(std::unique_ptr<LinearOperator> inverse, std::size_t size,
                   std::span<const std::uint32_t> fixed = {})
      : inverse_(std::move(inverse)), fixed_(fixed), in_(size), out_(size) {}

  void apply(Number *result, const Number *x) const override {
    std::copy_n(x, in_.size(), in_.begin());
    inverse_->vmult(out_, in_);
    std::copy(out_.begin(), out_.end(), result);
    for (const std::uint32_t index : fixed_)
      result[index] = 0;
  }

private:
  std::unique_ptr<LinearOperator> inverse_;
  std::span<const std::uint32_t> fixed_;
  mutable Vector in_, out_;
};

} // namespace saltus
