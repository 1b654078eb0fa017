#pragma once

#include <saltus/base/assertions.h>
#include <saltus/expression/program.h>
#include <saltus/space/batches.h>
#include <saltus/space/tabulation.h>

namespace saltus {

/// The maps of a batch of cells at the points of a rule, in the cells or on one of their faces.
/// Arrays over points hold one pack a point; those with components hold one such array after
/// another.
class Geometry {
public:
  /// `radial_power` is as in CoarseMesh.
  Geometry(const Mapping &mapping, int dimension, int radial_power = 0)
      : mapping_(mapping), dimension_(dimension), radial_power_(radial_power) {}

  /// Computes the maps at the points of `rule`, which is one of the face if there is a placement.
  void reinit(const CellBatch &batch, const QuadratureRule &rule,
              std::optional<Placement> placement = {});

  /// The number of points.
  unsigned size() const { return rule_->size(); }
  const QuadratureRule &rule() const { return *rule_; }
  /// The given element, by default that of the batch, at these points.
  template <typename Number = double>
  const Tabulation<Number> &tabulation(const Element *element = nullptr) const {
    return Tabulation<Number>::get(element != nullptr ? *element : *element_, *rule_, placement_);
  }

  /// Coordinate `d` of all points.
  const Pack<> *x(int d) const { return &x_[std::size_t{size()} * d]; }
  /// The quadrature weight times the volume element or, on the whole face of a cell, area element.
  const Pack<> &weight(unsigned q) const { return weights_[q]; }
  /// The factor in weight() that is due to the coordinate system: 1, 2 pi x or 4 pi x^2.
  double radial_factor(unsigned q, unsigned lane) const {
    return radial_power_ > 0 ? radial_factors_[q][lane] : 1;
  }
  bool is_radial() const { return radial_power_ > 0; }
  /// On a face, component `d` of the cell's outer unit normal at all points.
  const Pack<> *normal(int d) const {
    SALTUS_ASSERT(placement_.has_value());
    return &normals_[std::size_t{size()} * d];
  }
  /// The inverse Jacobian at point `q`: the derivative of reference coordinate `a` by x_d. The
  /// entries of one point are contiguous, `d` fastest.
  const Pack<> &inverse(int a, int d, unsigned q) const {
    SALTUS_ASSERT_INDEX(a, dimension_);
    SALTUS_ASSERT_INDEX(d, dimension_);
    SALTUS_ASSERT_INDEX(q, size());
    return inverse_[(q * inverse_stride_ + a) * dimension_ + d];
  }
  /// The Jacobian's determinant at a point.
  const Pack<> &determinant(unsigned q) const {
    SALTUS_ASSERT_INDEX(q, size());
    return determinants_[inverse_stride_ == 0 ? 0 : q];
  }

  /// On a face, the distance from it to the cell's centre along the normal, for the map linearized
  /// at point `q`.
  Pack<> depth(unsigned q) const;

  /// Binds the coordinates to the variables from `first` on.
  void bind(Arguments &arguments, Variable first = Variable::x) const;
  /// On a face, moves the points slightly into the cell, so that a coefficient that jumps at the
  /// face is taken from this side.
  void move_inside();

  /// A function's values and then its physical gradient, laid out as in Tabulation.
  void evaluate(const VectorReader<double> &function, Packs<> &fields, bool gradients = true) const;
  /// Turns reference gradients into physical ones, in place: g <- J^-T g.
  void push_forward(Pack<> *gradients) const;
  /// The transpose of push_forward(), for what multiplies a test function's gradient: v <- J^-1 v.
  void pull_back(Pack<> *vectors) const;

private:
  /// Sets the points, the inverse Jacobians and the determinants.
  template <int dim>
  void map_points(const CellBatch &batch);
  /// Sets the weights and normals. On a face, by Nanson's formula n dA = |det J| J^-T N dA_ref.
  template <int dim>
  void compute_weights_and_normals();

  const Mapping &mapping_;
  int dimension_, radial_power_;
  CellLanes cells_;
  const Element *element_ = nullptr;
  const QuadratureRule *rule_ = nullptr;
  std::optional<Placement> placement_;
  /// The rows of `inverse_` for each point: the dimension, or 0 on an affine cell, which has one
  /// Jacobian.
  std::size_t inverse_stride_ = 0;
  Packs<> x_, inverse_, determinants_, weights_, radial_factors_, normals_;
  /// Work space.
  mutable Packs<> nodes_, fields_;
};

} // namespace saltus
