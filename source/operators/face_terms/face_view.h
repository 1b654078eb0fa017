#pragma once

#include "interface_traces.h"

#include <saltus/operators/kernels/evaluator.h>

namespace saltus {

/// The FaceValues that a form sees: one lane of a batch of faces. Its basis, weights and normals
/// are those of deal.II's FEInterfaceValues, unless there is an assembly_objection(). On affine
/// cells our tables give the same numbers, so there a run with no matrix does not build the view.
class FaceView final : public MeshFaceView<FaceValues> {
public:
  /// A factor that the core puts into a term, at one point.
  struct Scale {
    double value;
    /// The derivative by one side's u.
    double slope;
    /// Where the derivatives by another field begin among the outputs; 0 if it has none.
    std::size_t first_field_slope = 0;
  };

  /// With `other_field`, the factors have their derivatives by that field too.
  FaceView(const DiscreteProblem &problem, const State &state, bool for_matrix,
           std::optional<int> other_field = {});

  void select(const FaceBatch &batch, unsigned lane);

  unsigned size() const override { return values_.size(); }
  Shape shape() const override { return batch_->shape(); }
  double weight(unsigned q) const override {
    return traces_ ? traces_->weight(q) * values_.geometry().radial_factor(q, lane_)
                   : values_.geometry().weight(q)[lane_];
  }
  Point point(unsigned q) const override;
  Point reference_point(unsigned q) const override { return values_.geometry().rule().points[q]; }
  Point normal(unsigned q) const override;
  Trace jump(unsigned q, int order) const override;
  Trace average(unsigned q, int order) const override;
  Trace average_flux(unsigned q) const override;
  std::vector<double> values(const Expression &expression) const override;

  Scale sigma(unsigned q) const {
    return {at(sigma_output, q), at(sigma_output + 1, q), field_slopes_output};
  }
  Scale diffusivity(unsigned q) const {
    return {at(diffusivity_output, q), at(diffusivity_output + 1, q),
            field_slopes_output + field_slope_count};
  }
  /// The derivative of a factor by the other field, as a functional of that field's basis.
  Trace field_derivative(unsigned q, const Scale &scale) const;
  /// Whether this rank owns only one of the two cells.
  bool lies_between_ranks() const;
  /// The nodal values of the solution in the first cell, and then in the second.
  const std::vector<double> &solution() const { return solution_; }
  /// Whether the form has asked for values that depend on the time or the previous solution.
  bool depends_on_history() const { return depends_on_history_; }
  /// Whether the core's factors or the Dirichlet data depend on the time or a solution.
  bool depends_on_state() const { return depends_on_state_; }

private:
  enum Output : std::uint8_t {
    sigma_output,
    diffusivity_output = 2,
    data_output = 4,
    conormal_output,
    field_slopes_output = conormal_output + 6
  };
  /// How many derivatives a factor has by the other field: by the value and the gradient on each
  /// side.
  static constexpr std::size_t field_slope_count = std::size_t{2} * output::trace_size;
  /// The basis, then its reference derivatives.
  using Tables = std::vector<DenseMatrix>;

  /// Whether the cells on both sides are translates of those of the selected face.
  bool is_translate(unsigned lane) const;
  double at(std::size_t output, unsigned q) const { return values_[output][q][lane_]; }
  const Tables &tables(const Element &element, const QuadratureRule &rule,
                       std::optional<Placement> placement) const;
  /// The derivatives of one side's basis along `direction`.
  std::vector<double> directional(int side, unsigned q, const Point &direction) const;
  /// The normal as one side sees it, which matters across a rotation.
  Point normal_on(int side, unsigned q) const;
  const std::vector<double> &normal_derivative(int side, unsigned q, int order) const;
  Trace combine(unsigned q, int order, double first, double second, double data) const;

  const DiscreteProblem &problem_;
  std::unique_ptr<InterfaceTraces> traces_;
  Evaluator values_;
  mutable Evaluator extra_values_;
  FormulaTable<WeakForm::FaceKind> formulas_;
  /// Each keeps its expression alive, whose address is the key.
  mutable std::map<std::pair<const void *, bool>, std::pair<Expression, Formulas>> extra_formulas_;
  mutable std::map<std::tuple<const Element *, const QuadratureRule *, std::optional<Placement>>,
                   Tables>
      tables_;

  const FaceBatch *batch_ = nullptr;
  unsigned lane_ = 0;
  std::array<const Tables *, 2> face_tables_{};
  std::array<Geometry, 2> at_nodes_;
  /// For each side and point, the orders computed so far.
  mutable std::array<std::vector<std::vector<std::vector<double>>>, 2> derivatives_;
  std::vector<double> solution_;
  mutable bool depends_on_history_ = false;
  bool depends_on_state_ = false;
};

/// Takes each term of a form with the factor that the core puts into it.
class ScaledTerms : public FaceTerms {
public:
  void add(double weight, const Trace &trial, const Trace &test) final {
    add_scaled(0, {1, 0}, weight, trial, test);
  }
  void add_penalty(unsigned q, double weight, const Trace &trial, const Trace &test) final {
    add_scaled(q, face_.sigma(q), weight, trial, test);
  }
  void add_diffusive(unsigned q, double weight, const Trace &trial, const Trace &test) final {
    add_scaled(q, face_.diffusivity(q), weight, trial, test);
  }

protected:
  explicit ScaledTerms(const FaceView &face) : face_(face) {}
  ~ScaledTerms() = default;

  virtual void add_scaled(unsigned q, FaceView::Scale scale, double weight, const Trace &trial,
                          const Trace &test) = 0;

  const FaceView &face_;
};

} // namespace saltus
