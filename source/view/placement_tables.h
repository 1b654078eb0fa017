#pragma once

#include <deal.II/base/qprojector.h>
#include <deal.II/grid/tria.h>
#include <deal.II/grid/tria_accessor.h>

#include <map>

namespace saltus {

/// Tables of an element or a mapping at the points of a rule on the faces of a hexahedron. deal.II
/// tabulates all 432 placements (each face and part of a face, in each orientation) beforehand,
/// which takes gigabytes at high degrees. These are made when a face first needs them.
template <typename Table>
class PlacementTables {
public:
  using Cell = dealii::Triangulation<3>::cell_iterator;
  struct Entry {
    dealii::Quadrature<3> rule;
    std::unique_ptr<Table> table;
  };
  /// In place of the number of a subface.
  static constexpr unsigned whole_face = dealii::numbers::invalid_unsigned_int;

  PlacementTables(const dealii::Quadrature<2> &rule, bool on_subfaces)
      : weights_(rule.get_weights()),
        all_placements_(on_subfaces ? Projector::project_to_all_subfaces(hexahedron, rule)
                                    : Projector::project_to_all_faces(hexahedron, rule)) {}

  /// `make` gives the table for a rule in the reference cell. The entry holds until the next call.
  template <typename Make>
  const Entry &at(const Cell &cell, unsigned face, unsigned subface, const Make &make) {
    const unsigned first = first_point(cell, face, subface);
    if (!entries_.contains(first) && entries_.size() == max_entries)
      entries_.clear();
    Entry &entry = entries_[first];
    if (!entry.table) {
      const auto points = all_placements_.get_points().begin() + first;
      entry.rule = {{points, points + std::ssize(weights_)}, weights_};
      entry.table = make(entry.rule);
    }
    return entry;
  }

private:
  using Projector = dealii::QProjector<3>;
  static constexpr dealii::ReferenceCell hexahedron = dealii::ReferenceCells::Hexahedron;
  /// The orientations of one face. Faces come sorted by placement, so more would seldom be used.
  static constexpr std::size_t max_entries = 8;

  /// Where a placement's points begin in `all_placements_`. This also is its key in `entries_`.
  unsigned first_point(const Cell &cell, unsigned face, unsigned subface) const {
    using Set = Projector::DataSetDescriptor;
    const auto count = static_cast<unsigned>(weights_.size());
    return subface == whole_face
               ? Set::face(hexahedron, face, cell->face_orientation(face), cell->face_flip(face),
                           cell->face_rotation(face), count)
               : Set::subface(hexahedron, face, subface, cell->face_orientation(face),
                              cell->face_flip(face), cell->face_rotation(face), count,
                              cell->subface_case(face));
  }

  std::vector<double> weights_;
  dealii::Quadrature<3> all_placements_;
  std::map<unsigned, Entry> entries_;
};

} // namespace saltus
