#pragma once

#include <saltus/operators/kernels/evaluator.h>

#include <map>
#include <memory>

namespace saltus {

/// Finds the cells whose values sweep over so much of a nonlinear law, and so unevenly, that no
/// polynomial can be trusted there.
///
/// The measure is a metric V along u, which tells how much the laws change. With c the capacity, A
/// the diffusion, F' the wave speed and s a typical one, f the source, h the cell's size and r the
/// State::rate,
///
///     dV = max(|d ln c|,  |d ln A|,  |dF'| / (A/h + s),  |d ln(4A/h^2 + c r + max(-f', 0))| / 8),
///
/// plus 1 at each jump of A. A cell is a front cell if its values and its neighbours' traces span
/// more than `front_span` in V, and if V jumps at a face, or misses its interpolant, by more than
/// `front_roughness`.
class FrontMarker {
public:
  /// Over this span, a coefficient changes by a factor of 1.65, or a speed by half.
  static constexpr double front_span = 0.5;
  static constexpr double front_roughness = 0.15;
  /// Where a cell's jumps are below this share of its variation, the solution is smooth.
  static constexpr double smooth_jump = 0.01;

  explicit FrontMarker(const DiscreteProblem &problem);
  ~FrontMarker();

  /// Whether any law can make a front.
  bool applies() const { return applies_; }

  /// The owned cells that are front cells, and not yet so in `state.stabilization`. With
  /// `trusts_smooth`, a cell is spared if the solution is smooth in it, whatever the laws do.
  /// Collective.
  std::vector<std::uint32_t> find(const State &state, bool trusts_smooth = true) const;

private:
  class LawMetric;
  /// What a cell sees on its faces.
  struct FaceData {
    /// The range of the neighbours' traces and the Dirichlet values.
    Interval traces;
    double largest_jump = 0;
  };

  /// Fills `face_data_` and `widest_jumps_`.
  void gather_face_data(const State &state) const;
  /// The full test of a cell. `range` holds its values and the traces around it.
  bool is_front(const State &state, const CellBatch &batch, std::uint32_t cell,
                const Interval &range, const Point &centre) const;

  const DiscreteProblem &problem_;
  /// The metric of each material.
  std::vector<LawMetric> metrics_;
  bool applies_ = false;
  FormulaTable<WeakForm::FaceKind> traces_;
  /// The faces of owned cell i are those from faces_of_cells_[face_starts_[i]] on.
  std::vector<std::uint32_t> face_starts_, faces_of_cells_;

  /// For each owned and ghost cell, during find().
  mutable std::vector<FaceData> face_data_;
  /// For each face, the two traces where they differ most.
  mutable std::vector<std::array<double, 2>> widest_jumps_;
  /// An element's basis at the points of a rule.
  mutable std::map<std::pair<const Element *, const QuadratureRule *>, DenseMatrix> basis_tables_;
};

} // namespace saltus
