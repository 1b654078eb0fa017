#pragma once

#include "cells.h"

#include <saltus/mesh/dealii_point.h>

#include <deal.II/fe/mapping.h>

namespace saltus {

/// deal.II's MappingQ or MappingFE through the nodes of our Mapping, so that both have the same
/// geometry, with no gaps at curved hanging faces.
template <int dim, typename Base>
class NodeMapping : public Base {
public:
  /// `for_base` is the argument of Base's constructor. `nodes` gives the node of `element` for each
  /// of Base's support points.
  template <typename Argument>
  NodeMapping(const Argument &for_base, const Element &element, std::vector<unsigned> nodes,
              const ViewCells<dim> &cells, const Mapping &ours)
      : Base(for_base), element_(element), nodes_(std::move(nodes)), cells_(cells), ours_(ours) {}

  std::unique_ptr<dealii::Mapping<dim>> clone() const override {
    return std::make_unique<NodeMapping>(*this);
  }

protected:
  std::vector<dealii::Point<dim>>
  compute_mapping_support_points(const typename ViewCells<dim>::Cell &cell) const override {
    const std::size_t count = nodes_.size();
    std::vector<dealii::Point<dim>> points(count);
    const std::uint32_t index = cells_.index(cell);
    if (index != ViewCells<dim>::none && ours_.element(index) == &element_) {
      const std::vector<unsigned> &turned = cells_.reorientation(index).nodes(element_);
      for (std::size_t i = 0; i < count; ++i)
        for (int d = 0; d < dim; ++d)
          points[i][d] = ours_.data(index)[count * d + turned[nodes_[i]]];
      return points;
    }
    // Any other cell is the (multi)linear image of its corners.
    for (const unsigned corner : cell->vertex_indices()) {
      const dealii::Point<dim> &vertex = cell->vertex(corner);
      for (std::size_t i = 0; i < count; ++i)
        points[i] += corner_weight(element_.shape(), static_cast<int>(corner),
                                   element_.nodes().points[nodes_[i]]) *
                     vertex;
    }
    return points;
  }

private:
  const Element &element_;
  std::vector<unsigned> nodes_;
  const ViewCells<dim> &cells_;
  const Mapping &ours_;
};

} // namespace saltus
