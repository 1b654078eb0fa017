#pragma once

#include <saltus/solvers/krylov.h>

namespace saltus {

/// Tells whether a preconditioner that was built for an earlier Jacobian still serves. It compares
/// each solve with the iterations for each digit that the preconditioner took while it was fresh.
class PreconditionerReuse {
public:
  /// The `allowance` of record() for a factorization, which costs as much as some tens of solves
  /// with it.
  static constexpr double factorization_allowance = 6;

  /// A preconditioner has been built for the present Jacobian, at this State::rate.
  void note_setup(double rate) {
    fresh_ = true;
    rate_ = rate;
  }
  void note_new_jacobian() { fresh_ = false; }

  /// Whether the preconditioner was built for this very Jacobian.
  bool is_fresh() const { return fresh_; }
  /// Whether the time step has changed too much since the set-up.
  bool is_other_step(double rate) const;
  /// The iterations after which a solve with an old preconditioner is given up for a new one.
  unsigned iteration_limit(double tolerance) const;

  /// Records a solve. Returns whether it was so slow that a new set-up pays. `allowance` is the
  /// number of extra iterations that are cheaper than one.
  bool record(const KrylovResult &result, double allowance);

private:
  bool fresh_ = false;
  double rate_ = 0;
  double iterations_per_digit_ = 0;
};

} // namespace saltus
