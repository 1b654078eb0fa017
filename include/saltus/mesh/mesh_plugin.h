#pragma once

#include <saltus/base/log.h>
#include <saltus/input/parameters.h>
#include <saltus/mesh/mesh_source.h>

#include <deal.II/grid/tria.h>

namespace saltus {

/// A mesh from deal.II code, chosen by `Mesh/Geometry`.
template <int dim>
class MeshPlugin : public MeshSource {
public:
  using Names = std::map<unsigned, std::string>;

  /// Fills an empty serial triangulation, alike on every rank. Its active cells become the coarse
  /// mesh, so they must have no hanging nodes. The manifolds of edges and faces give the geometry,
  /// and the ids number the boundaries and materials.
  virtual void fill(dealii::Triangulation<dim> &triangulation) const = 0;

  /// Names for ids, which subsections may use instead of the numbers.
  virtual Names boundary_names() const { return {}; }
  virtual Names material_names() const { return {}; }

  /// Calls fill(), and converts the triangulation. Throws InputError if it is not supported.
  CoarseMesh make() const final;
};

extern template class MeshPlugin<1>;
extern template class MeshPlugin<2>;
extern template class MeshPlugin<3>;

} // namespace saltus

/// Registers a class template derived from saltus::MeshPlugin<dim>.
#define SALTUS_REGISTER_MESH(Class, name, description)                                             \
  SALTUS_REGISTER_FACTORY(::saltus::MeshSource,                                                    \
                          (::saltus::make_in_dimension<::saltus::MeshSource, Class>), name,        \
                          description)
