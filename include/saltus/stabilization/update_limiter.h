#pragma once

#include <saltus/operators/discrete_problem.h>

namespace saltus {

/// Keeps Newton's update from leaping over a peak or a pole of a law. With K the integral of A, and
/// W and Q the total variations of F and f, a node's own equation is about
///
///     S(u) = rate H + K / h^2 + W / h + Q.
///
/// Each node moves no further than changes S by what the linearization promised, and stops inside
/// a peak of the capacity, such as a latent heat. This changes only the way to a solution. limit()
/// is collective.
class UpdateLimiter {
public:
  /// What limit() found, on all ranks together.
  struct Effect {
    /// Whether an update was shortened by much.
    bool limited = false;
    /// Whether S is about linear along every update, so that the Jacobian stays what it was.
    bool mild = true;
  };

  explicit UpdateLimiter(const DiscreteProblem &problem);
  ~UpdateLimiter();

  /// Whether S is nonlinear in any material.
  bool applies() const { return applies_; }

  /// Shortens `update`, a function of the space that is to be added to `state.u`.
  Effect limit(const State &state, Vector &update) const;

private:
  class NodeEquation;

  const DiscreteProblem &problem_;
  /// S for each material.
  std::vector<NodeEquation> equations_;
  bool applies_ = false;
};

} // namespace saltus
