#pragma once

#include <saltus/mesh/mesh.h>
#include <saltus/space/element.h>

namespace saltus {

/// The maps from the reference cell to the owned and ghost cells: affine ones, or the interpolants
/// of the true geometry.
class Mapping {
public:
  /// `degree` is that of curved cells. Collective.
  Mapping(const Mesh &mesh, int degree);

  /// The degree of the maps of curved cells.
  int degree() const { return degree_; }
  /// The element that interpolates the cell's map; null if the map is affine.
  const Element *element(std::uint32_t cell) const { return elements_[cell]; }
  /// The coefficients of a cell's map. If it is affine: the origin and then the axes. Otherwise:
  /// all x of the nodes, then all y, then all z.
  const double *data(std::uint32_t cell) const { return &data_[starts_[cell]]; }

  /// The positions of reference points. For single cells; Geometry serves batches.
  std::vector<Point> positions(std::uint32_t cell, std::span<const Point> references) const;
  /// At a reference point: the position, and as `axes` the derivatives of the map.
  AffineMap tangent(std::uint32_t cell, const Point &reference) const;
  /// The reference point of a position, by Newton's method, if it lies in the cell or within
  /// `slack` reference lengths of it.
  std::optional<Point> locate(std::uint32_t cell, const Point &position, double slack) const;
  /// Whether a position that locate() has found at `reference` lies in the cell of the true
  /// geometry, which this map only interpolates, or within `slack` reference lengths of it.
  bool true_cell_contains(std::uint32_t cell, const Point &position, Point reference,
                          double slack) const;
  /// The lower and upper corners of a box around the cell's corners or nodes.
  std::pair<Point, Point> bounds(std::uint32_t cell) const;

private:
  void close_hanging_gaps();

  const Mesh &mesh_;
  int degree_;
  std::vector<const Element *> elements_;
  /// Where each cell's coefficients begin in `data_`.
  std::vector<std::size_t> starts_;
  std::vector<double> data_;
};

/// The rows of the inverse of the matrix whose columns are the first `dimension` axes.
std::array<Point, 3> inverse_axes(const AffineMap &map, int dimension);

} // namespace saltus
