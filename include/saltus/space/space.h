#pragma once

#include <saltus/expression/interval.h>
#include <saltus/space/geometry.h>

namespace saltus {

/// The piecewise polynomials on a mesh, with the batches that all loops run over. Every solution,
/// also a continuous one, is stored as a Vector of this space: nodal values, cell by cell.
class Space {
public:
  /// `degrees` are those of the owned cells. Throws InputError if a curved cell folds over.
  /// Collective.
  Space(std::shared_ptr<const Mesh> mesh, const std::vector<std::uint8_t> &degrees,
        int geometry_degree);
  /// The functions of `whole`, on a mesh with the links and the boundaries of `relinked`. Cells,
  /// ghosts and vectors are the same in both; faces are not. Collective.
  Space(const std::shared_ptr<const Space> &whole, std::shared_ptr<const CoarseMesh> relinked);
  Space(const Space &) = delete;
  Space &operator=(const Space &) = delete;

  /// The space that all fields share: the one that this was relinked from, or else this.
  const Space &whole() const { return whole_ ? *whole_ : *this; }
  static std::shared_ptr<const Space> whole_of(const std::shared_ptr<const Space> &space) {
    return space->whole_ ? space->whole_ : space;
  }

  const Mesh &mesh() const { return *mesh_; }
  const std::shared_ptr<const Mesh> &shared_mesh() const { return mesh_; }
  int dimension() const { return mesh_->dimension(); }
  const Mapping &mapping() const { return mapping_; }
  const Unknowns &unknowns() const { return unknowns_; }
  const Element &element(std::uint32_t cell) const { return unknowns_.element(cell); }
  /// The number of this rank's unknowns.
  std::size_t size() const { return unknowns_.size(); }
  /// The least and the greatest degree on all ranks.
  int min_degree() const { return min_degree_; }
  int max_degree() const { return max_degree_; }

  const std::vector<CellBatch> &cell_batches() const { return cell_batches_; }
  const std::vector<FaceBatch> &face_batches() const { return face_batches_; }
  /// A new Geometry for the batches of this space.
  Geometry geometry() const { return {mapping_, dimension(), radial_power()}; }
  /// The power of x in the measure: see CoarseMesh. Volumes and integrals have this weight, and
  /// lengths and ratios do not.
  int radial_power() const { return mesh_->coarse().radial_power; }

  /// The volumes of the owned and ghost cells.
  const std::vector<double> &volumes() const { return volumes_; }
  /// The greatest distance between two corners of a cell: the `h` of expressions.
  const std::vector<double> &diameters() const { return diameters_; }
  /// A cell's (half the interior face area + the boundary face area) / volume.
  const std::vector<double> &surface_ratios() const { return surface_ratios_; }
  /// For each of Mesh::faces(): the length of an edge, the root of a face's area, or in 1D the mean
  /// length of its cells.
  const std::vector<double> &face_lengths() const { return face_lengths_; }

  /// The volume of the whole domain.
  double measure() const { return measure_; }
  /// The lower and upper corners of a box around the whole domain.
  const std::pair<Point, Point> &bounds() const { return bounds_; }
  /// The longest side of the box around the domain.
  double extent() const;
  /// Whether all cells on all ranks have affine maps.
  bool is_affine() const { return affine_; }
  /// Whether the volume element is constant in each cell.
  bool has_uniform_measure() const { return affine_ && radial_power() == 0; }

  /// Where View::of() keeps what it has made; null until then.
  std::shared_ptr<const void> &cached_view() const { return view_; }

private:
  void measure_cells();
  void measure_faces();
  /// Replaces the volumes by those of the bodies of revolution.
  void measure_revolved_cells();

  std::shared_ptr<const Space> whole_;
  std::shared_ptr<const Mesh> mesh_;
  Mapping mapping_;
  Unknowns unknowns_;
  int min_degree_ = 0, max_degree_ = 0;
  std::vector<CellBatch> cell_batches_;
  std::vector<FaceBatch> face_batches_;
  std::vector<double> volumes_, diameters_, surface_ratios_, face_lengths_;
  double measure_ = 0;
  std::pair<Point, Point> bounds_;
  bool affine_ = true;
  mutable std::shared_ptr<const void> view_;
};

/// The largest of all ranks' values that are not negative, or 0. Collective.
double largest_of(std::span<const double> values);

/// The least and the greatest nodal value. Collective.
Interval nodal_interval(const Vector &function);
/// The integral of a function of the space over the whole domain. Collective.
double integral(const Space &space, const Vector &function);

} // namespace saltus
