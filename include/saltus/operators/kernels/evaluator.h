#pragma once

#include <saltus/operators/discrete_problem.h>

namespace saltus {

/// Evaluates formulas for one state on batches of cells and faces. It prepares only the variables
/// that the formulas use. Making one fetches ghosts, and is collective.
class Evaluator {
public:
  Evaluator(const DiscreteProblem &problem, const State &state);

  void run(const Formulas &formulas, const CellBatch &batch, const QuadratureRule &rule);
  void run(const Formulas &formulas, const FaceBatch &batch, const QuadratureRule &rule);

  /// An output of the last run: one pack for each point.
  const Pack<> *operator[](std::size_t output) const { return packs((*program_)[output]); }
  const Geometry &geometry(int side = 0) const { return sides_[side].geometry; }
  /// The number of points of the last run.
  unsigned size() const { return geometry().size(); }
  /// The integral of an output over each member of the batch.
  Pack<> integral(std::size_t output) const;
  /// The greatest value of an output on each member of the batch; values that are not numbers are
  /// passed over.
  Pack<> greatest(std::size_t output) const;
  /// Which formulas a batch of faces needs in this state.
  WeakForm::FaceKind kind(const FaceBatch &batch) const;
  /// The solution, or null if it is zero.
  const VectorReader<double> *solution() const { return u_ ? &*u_ : nullptr; }

private:
  struct Side {
    Geometry geometry;
    /// The values at the points: of u, of the offset or the previous solution, and of each field.
    Packs<> u, history;
    std::vector<Packs<>> fields{};
  };

  /// Gives the `components` variables from `first` on the value and the gradient of a function, as
  /// far as the formulas use them. No function stands for zero.
  void bind(const std::optional<VectorReader<double>> &function, const Formulas &formulas,
            Variable first, int components, const Geometry &geometry, Packs<> &storage);
  /// Gives a variable one value for each member of the batch.
  void bind(Variable variable, const Pack<> &value);
  void bind_fields(const Formulas &formulas, int side);
  void bind_stabilization(const Formulas &formulas, const FaceBatch &batch, int side);
  void execute(const Formulas &formulas);

  const DiscreteProblem &problem_;
  const Stabilization *stabilization_;
  std::optional<VectorReader<double>> u_, offset_, previous_;
  std::array<Side, 2> sides_;
  Arguments arguments_;
  std::array<Packs<>, first_field_variable> constants_;
  const Program *program_ = nullptr;
};

/// One member of FaceFactors for all faces of a batch.
Pack<> face_factor(const DiscreteProblem &problem, const FaceBatch &batch,
                   double FaceFactors::*member);

} // namespace saltus
