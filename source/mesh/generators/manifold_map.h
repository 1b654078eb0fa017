#pragma once

#include <saltus/mesh/dealii_point.h>
#include <saltus/mesh/shape.h>

#include <deal.II/grid/manifold_lib.h>
#include <deal.II/grid/tria.h>
#include <deal.II/grid/tria_accessor.h>

#include <bit>
#include <map>
#include <optional>
#include <vector>

namespace saltus {

/// The map of a deal.II cell that follows the manifolds of its edges and faces. It is built from
/// the edges to the faces, so neighbours agree on what they share. The inside is blended from
/// those: on the cell's own manifold, a ball folds over at its centre.
template <int dim>
class ManifoldMap {
  using Position = dealii::Point<dim>;
  using Manifold = dealii::Manifold<dim>;

public:
  ManifoldMap(const typename dealii::Triangulation<dim>::cell_iterator &cell, Shape shape)
      : shape_(shape) {
    for (const unsigned corner : cell->vertex_indices())
      corners_[corner] = cell->vertex(corner);
    const auto add_if_curved = [&](const auto &part) {
      // A transfinite manifold would find the same blend, by a slow iteration.
      const Manifold &manifold = part->get_manifold();
      if (typeid(manifold) == typeid(dealii::FlatManifold<dim>) ||
          dynamic_cast<const dealii::TransfiniteInterpolationManifold<dim> *>(&manifold))
        return;
      unsigned corners = 0;
      for (const unsigned corner : cell->vertex_indices())
        for (const unsigned own : part->vertex_indices())
          corners |= part->vertex_index(own) == cell->vertex_index(corner) ? 1U << corner : 0;
      curved_parts_[corners] = &manifold;
    };
    if constexpr (dim > 1)
      for (const unsigned line : cell->line_indices())
        add_if_curved(cell->line(line));
    if constexpr (dim > 2)
      for (const unsigned face : cell->face_indices())
        add_if_curved(cell->face(face));
  }

  bool is_curved() const { return !curved_parts_.empty(); }

  /// The position of a reference point.
  Point operator()(const Point &x) const {
    if (is_simplex(shape_)) {
      const Weights weights{1 - x[0] - x[1] - x[2], x[0], x[1], x[2]};
      return from_dealii(on_simplex((2U << dim) - 1, weights));
    }
    Blends blends;
    return from_dealii(on_cube(x, (1U << dim) - 1, 0, blends));
  }

private:
  using Weights = std::array<double, 4>;
  /// The positions found so far, by free directions and first corner.
  using Blends = std::array<std::array<std::optional<Position>, 8>, 8>;

  /// The position on the edge, face or cell that spans the `free` directions from a corner: Gordon
  /// and Hall's transfinite interpolation of its boundary, carried out on its manifold.
  Position on_cube(const Point &x, unsigned free, unsigned corner, Blends &blends) const {
    if (free == 0)
      return corners_[corner];
    std::optional<Position> &known = blends[free][corner];
    if (known)
      return *known;
    for (int d = 0; d < dim; ++d)
      if (const unsigned axis = 1U << d; (free & axis) != 0 && (x[d] == 0 || x[d] == 1))
        return known.emplace(on_cube(x, free - axis, x[d] == 0 ? corner : corner | axis, blends));

    std::vector<Position> positions;
    std::vector<double> weights;
    unsigned own_corners = 0;
    // Inclusion and exclusion over the parts of the boundary. Each has the directions in the bit
    // set `fixed` at an end: those in `ends` at 1, and the others at 0.
    for (unsigned ends = 0; ends <= free; ++ends)
      for (unsigned fixed = 1; fixed <= free; ++fixed) {
        if ((fixed & ~free) != 0 || (ends & ~fixed) != 0)
          continue;
        double weight = std::popcount(fixed) % 2 == 1 ? 1 : -1;
        for (int d = 0; d < dim; ++d)
          if ((fixed >> d & 1U) != 0)
            weight *= (ends >> d & 1U) != 0 ? x[d] : 1 - x[d];
        positions.push_back(on_cube(x, free - fixed, corner | ends, blends));
        weights.push_back(weight);
        own_corners |= 1U << (corner | ends);
      }
    if (const auto curved = curved_parts_.find(own_corners); curved != curved_parts_.end())
      return known.emplace(curved->second->get_new_point(positions, weights));
    Position sum;
    for (std::size_t i = 0; i < positions.size(); ++i)
      sum += weights[i] * positions[i];
    return known.emplace(sum);
  }

  /// The flat position of barycentric weights on the given corners, plus the displacements of the
  /// curved parts within those.
  Position on_simplex(unsigned corners, const Weights &weights) const {
    Position sum;
    for (int corner = 0; corner <= dim; ++corner)
      sum += weights[corner] * corners_[corner];
    for (const auto &[part, manifold] : curved_parts_)
      if ((part & ~corners) == 0 && part != corners)
        sum += displacement(part, *manifold, weights);
    return sum;
  }

  /// Szabo's blending: the part's distance from flat, over the product of its own coordinates, is
  /// smooth, and so extends smoothly into the cell.
  dealii::Tensor<1, dim> displacement(unsigned part, const Manifold &manifold,
                                      const Weights &weights) const {
    const auto is_own = [&](int corner) { return (part >> corner & 1U) != 0; };
    double elsewhere = 1;
    for (int corner = 0; corner <= dim; ++corner)
      elsewhere -= is_own(corner) ? weights[corner] : 0;
    Weights projected{};
    std::vector<Position> positions;
    std::vector<double> shares;
    double factor = 1;
    for (int corner = 0; corner <= dim; ++corner) {
      if (!is_own(corner))
        continue;
      // The product vanishes, up to rounding.
      constexpr double zero_weight = 1e-14;
      if (weights[corner] < zero_weight)
        return {};
      projected[corner] = weights[corner] + elsewhere / std::popcount(part);
      factor *= weights[corner] / projected[corner];
      positions.push_back(corners_[corner]);
      shares.push_back(projected[corner]);
    }
    return factor * (manifold.get_new_point(positions, shares) - on_simplex(part, projected));
  }

  Shape shape_;
  std::array<Position, 8> corners_;
  /// The manifolds of the edges and faces that are not flat, by the set of their corners.
  std::map<unsigned, const Manifold *> curved_parts_;
};

} // namespace saltus
