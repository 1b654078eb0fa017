#pragma once

#include <saltus/mesh/faces.h>
#include <saltus/space/element.h>
#include <saltus/space/sweep.h>

#include <map>

namespace saltus {

/// An element at the points of a rule, on the cell or on a face of it: the linear map from a
/// batch's unknowns to values and reference gradients, and its transpose. On hypercubes it is
/// sum-factorized.
///
/// `fields` holds the values at all points, followed by the derivatives along each reference axis.
template <typename Number>
class Tabulation {
public:
  /// With a placement, `rule` is one of the face. The result lives as long as the program.
  static const Tabulation &get(const Element &element, const QuadratureRule &rule,
                               std::optional<Placement> placement = {});

  const Element &element() const { return element_; }
  const QuadratureRule &rule() const { return rule_; }
  /// The rule's points in the cell's reference coordinates.
  const std::vector<Point> &points() const { return points_; }
  /// The length of `fields` with gradients.
  unsigned field_size() const { return (element_.dimension() + 1) * rule_.size(); }

  /// From element().size() unknowns to the values and, with `gradients`, the derivatives.
  void evaluate(const Pack<Number> *unknowns, Pack<Number> *fields, bool gradients = true) const;
  /// The transpose of evaluate(). Overwrites `unknowns`, and uses `fields` as work space.
  void integrate(Pack<Number> *fields, Pack<Number> *unknowns, bool gradients = true) const;
  /// For each basis function, adds the weighted sum over the points of the product of two of its
  /// fields, 0 being the value. Diagonals of matrices are made of these.
  void add_products(int field_a, int field_b, const Pack<Number> *weights,
                    Pack<Number> *sums) const;

  /// Public for the cache only: use get().
  Tabulation(const Element &element, const QuadratureRule &rule,
             std::optional<Placement> placement);

private:
  /// One matrix for each factor of a tensor product; a simplex has one factor.
  using Factors = std::vector<DenseMatrix>;
  /// The sweeps that give one field, and those of the transpose, each in the order of their use.
  struct Chain {
    std::vector<Sweep<Number>> forward, backward;
  };

  /// Field 0 is the value, and field a + 1 the derivative along axis a.
  Factors factors(int field) const;
  Chain make_chain(const Factors &factors) const;
  /// The derivative along an axis from the values at the points, in a single sweep.
  Chain make_collocation(int axis) const;
  /// Applies the sweeps in turn. The last writes to `out`, or adds to it.
  void run(const std::vector<Sweep<Number>> &sweeps, const Pack<Number> *in, Pack<Number> *out,
           bool adding) const;

  const Element &element_;
  const QuadratureRule &rule_;
  std::vector<Point> points_;
  /// On a hypercube: the points' coordinates along each axis, and each axis' stride among the
  /// points.
  std::array<std::vector<double>, 3> lines_;
  std::array<unsigned, 3> point_strides_{};
  /// One for each field.
  std::vector<Chain> chains_;
  /// Whether a field's chain starts from the values instead of the unknowns: it does if its axis
  /// has as many points as nodes.
  std::array<bool, 4> from_values_{};
  /// The chains of add_products(), made on first use.
  mutable std::map<std::pair<int, int>, Chain> products_;
  /// The most packs that lie between two sweeps.
  std::size_t scratch_size_ = 0;
};

} // namespace saltus
