#pragma once

#include <saltus/mesh/leaf.h>
#include <saltus/space/element.h>

#include <map>

namespace saltus {

/// How deal.II's reference cell lies in ours. deal.II needs quadrilaterals that agree on the
/// directions of their edges, and right-handed simplices. Our cells keep their corners, which
/// checkpoints rely on, and the view turns or mirrors them.
class Reorientation {
public:
  /// The reorientations that a shape needs. The first is the identity, and a simplex's second is a
  /// reflection. A quadrilateral's k-th is the rotation that starts at our corner k.
  static const std::vector<Reorientation> &all(Shape shape);

  /// Our number for deal.II's corner or child.
  int corner(int theirs) const { return corners_[theirs]; }
  /// From deal.II's reference coordinates to ours.
  Point to_our_cell(const Point &theirs) const { return map_(theirs); }
  /// From our reference coordinates to deal.II's.
  Point to_dealii_cell(const Point &ours) const;
  /// For each node of the element in deal.II's cell, our node at its position.
  const std::vector<unsigned> &nodes(const Element &element) const;

private:
  Reorientation(Shape shape, const std::array<int, 8> &corners);

  std::array<int, 8> corners_;
  AffineMap map_;
  mutable std::map<const Element *, std::vector<unsigned>> nodes_;
};

} // namespace saltus
