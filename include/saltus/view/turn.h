#pragma once

#include <saltus/mesh/leaf.h>
#include <saltus/space/element.h>

#include <map>

namespace saltus {

/// How deal.II's reference cell lies in ours. deal.II needs quadrilaterals that agree on the
/// directions of their edges, and right-handed simplices. Our cells keep their corners, which
/// checkpoints rely on, and the view turns or mirrors them.
class Turn {
public:
  /// All that a shape needs. The first changes nothing; a simplex's second mirrors it.
  static const std::vector<Turn> &all(Shape shape);

  /// Our number for deal.II's corner or child.
  int corner(int theirs) const { return corners_[theirs]; }
  Point to_ours(const Point &theirs) const { return frame_(theirs); }
  Point to_theirs(const Point &ours) const;
  /// For each node of the element in deal.II's cell, our node at its place.
  const std::vector<unsigned> &nodes(const Element &element) const;

private:
  Turn(Shape shape, const std::array<int, 8> &corners);

  std::array<int, 8> corners_;
  Frame frame_;
  mutable std::map<const Element *, std::vector<unsigned>> nodes_;
};

} // namespace saltus
