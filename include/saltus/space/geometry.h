#pragma once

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

  /// With a placement, `rule` is one of the face.
  void reinit(const CellBatch &batch, const Rule &rule, std::optional<Placement> placement = {});

  unsigned size() const { return rule_->size(); }
  const Rule &rule() const { return *rule_; }
  /// The element of the batch, or another, at these points.
  template <typename Number = double>
  const Tabulation<Number> &tabulation(const Element *element = nullptr) const {
    return Tabulation<Number>::get(element != nullptr ? *element : *element_, *rule_, placement_);
  }

  const Pack<> *x(int d) const { return &x_[std::size_t{size()} * d]; }
  /// The quadrature weight times the volume element or, on the whole face of a cell, area element.
  const Pack<> &weight(unsigned q) const { return weights_[q]; }
  /// The part of that which is due to the coordinates: 1, 2 pi x or 4 pi x^2.
  double radial_factor(unsigned q, unsigned lane) const {
    return radial_power_ > 0 ? radial_factors_[q][lane] : 1;
  }
  bool is_radial() const { return radial_power_ > 0; }
  /// On a face, the cell's outer unit normal.
  const Pack<> *normal(int d) const { return &normals_[std::size_t{size()} * d]; }
  /// The derivative of reference coordinate `a` by x_d.
  const Pack<> &inverse(int a, int d, unsigned q) const {
    return inverse_[(q * inverse_stride_ + a) * dimension_ + d];
  }
  /// The Jacobian's determinant at a point.
  const Pack<> &determinant(unsigned q) const {
    return determinants_[inverse_stride_ == 0 ? 0 : q];
  }

  /// On a face, how far the cell's centre lies behind it, by the map's derivative at a point.
  Pack<> depth(unsigned q) const;

  /// Binds the coordinates to the variables from `first` on.
  void bind(Arguments &arguments, Variable first = Variable::x) const;
  /// On a face, moves the points a hair into the cell, so that a coefficient that jumps at the
  /// face is taken from this side.
  void move_inside();

  /// A function's values and then its gradient, as in Tabulation but by x.
  void evaluate(const Reader<double> &function, Packs<> &fields, bool gradients = true) const;
  /// Turns derivatives by the reference coordinates into those by x.
  void push_forward(Pack<> *gradients) const;
  /// The transpose: turns what multiplies the gradient by x into what multiplies the reference one.
  void pull_back(Pack<> *vectors) const;

private:
  template <int dim>
  void map_points(const CellBatch &batch);
  template <int dim>
  void measure();

  const Mapping &mapping_;
  int dimension_, radial_power_;
  CellLanes cells_;
  const Element *element_ = nullptr;
  const Rule *rule_ = nullptr;
  std::optional<Placement> placement_;
  /// 0 on an affine cell, which has one Jacobian.
  std::size_t inverse_stride_ = 0;
  Packs<> x_, inverse_, determinants_, weights_, radial_factors_, normals_;
  mutable Packs<> nodes_, fields_;
};

} // namespace saltus
