#pragma once

#include <saltus/input/parameters.h>
#include <saltus/mesh/generators.h>
#include <saltus/mesh/mesh.h>
#include <saltus/mesh/mesh_source.h>

namespace saltus {

/// The `Mesh` subsection, and the mesh it describes.
class MeshSettings {
public:
  explicit MeshSettings(const Parameters &root);

  /// The least memory that a cell of the given shape will need.
  using CellBytes = std::function<double(Shape)>;

  /// With `keeps_cells`, a box has a coarse cell for each subdivision. Throws InputError if the
  /// mesh is invalid or cannot fit in memory. Collective.
  CoarseMesh make_coarse_mesh(const CellBytes &cell_bytes, bool keeps_cells = false) const;
  /// The refined mesh, with every cell then halved `halvings` more times. If it `adapts` later,
  /// tetrahedra are bisected. Collective.
  std::shared_ptr<const Mesh> make_mesh(const Domain &domain, const CellBytes &cell_bytes,
                                        int halvings = 0, bool adapts = false) const;

  /// The degree of the mapping of curved cells, for elements of the given degree.
  int geometry_degree(const CoarseMesh &coarse, int element_degree) const;
  /// Whether the mesh can change while the parameters stay: it is a file's or a plugin's.
  bool is_external() const { return !file_.empty() || plugin_ != nullptr; }

private:
  void read_box();
  void read_coordinates();
  CoarseMesh make_cells(const CellBytes &cell_bytes, bool keeps_cells) const;
  void check_generator();
  /// The mesh of a file, a generator or a plugin; none for a built-in geometry.
  std::optional<CoarseMesh> external_mesh() const;
  /// Marks the owned cells in which `Refine where` holds at the centre or a corner.
  std::vector<Change> marked_cells(const Mesh &mesh) const;

  Parameters section_;
  int dimension_;
  std::string geometry_ = "box";
  std::filesystem::path file_;
  std::string generator_, generator_arguments_;
  std::shared_ptr<const MeshSource> plugin_;
  bool simplices_ = false;
  bool periodic_by_file_ = false;
  Box box_;
  double radius_ = 1;
  double inner_radius_ = 0.5;
  int radial_power_ = 0;
  int refinements_ = 0;
  std::optional<Expression> refine_where_;
  int local_refinements_ = 0;
  std::optional<int> geometry_degree_;
};

/// Rejects the given parameter if so many cells cannot fit in the memory of all ranks. Collective.
void check_memory(double cells, double bytes_per_cell, const Parameters &section,
                  const std::string &parameter);

} // namespace saltus
