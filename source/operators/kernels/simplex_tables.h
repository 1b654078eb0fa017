#pragma once

#include <saltus/mesh/faces.h>
#include <saltus/space/element.h>

namespace saltus {

/// The matrices of a reference simplex. Gradients and fluxes are nodal functions of one degree
/// less, but of at least the first.
struct SimplexTables {
  SimplexTables(Shape shape, int degree);

  /// How a cell sees its neighbour: as a simplex whose first axes are those of the common face, as
  /// the cell's face_nodes have them, and whose last axis ends in the far corner.
  struct Pairing {
    /// The neighbour's nodes: those at the cell's face_nodes, and then the others.
    std::vector<std::uint16_t> nodes;
    /// Turns a vector in the neighbour's reference coordinates into one in these.
    DenseMatrix turn;
  };
  Pairing pairing(const Placement &own, const Placement &other) const;

  const Element &element, &gradient_element;
  /// From the nodal values to all components of the gradient.
  DenseMatrix gradient;
  /// From the values at a Pairing's nodes to those components at the flux nodes.
  DenseMatrix paired_gradient;
  /// The reference points of a Pairing's nodes.
  std::vector<Point> paired_nodes;
  DenseMatrix mass, gradient_mass;
  /// On a face: of values with values, and of values with fluxes.
  DenseMatrix face_mass, mixed_mass;
  /// For each face, the nodes of the two elements on it.
  std::array<std::vector<unsigned>, 4> face_nodes, flux_nodes;
  /// For each entry of the diffusion's upper triangle, what it adds to the diagonal.
  DenseMatrix stiffness_diagonals;
  /// For each face, axis and face node, the integral of the basis function times its derivative.
  std::array<DenseMatrix, 4> flux_diagonals;
};

/// Whether a rule has at least the points of Gauss's for that degree.
inline bool is_exact(const QuadratureRule &rule, int degree) {
  return rule.size() >= QuadratureRule::gauss(rule.shape, degree).size();
}

} // namespace saltus
