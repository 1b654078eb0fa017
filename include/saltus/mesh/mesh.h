#pragma once

#include <saltus/base/exchange.h>
#include <saltus/mesh/faces.h>
#include <saltus/mesh/forest.h>

#include <memory>
#include <span>
#include <vector>

namespace saltus {

/// A coarse mesh with the means to refine it: what all meshes of one run share.
struct Domain {
  explicit Domain(CoarseMesh mesh);
  /// The cells of `whole`, refined and distributed as there, with the links and the boundaries of
  /// `relinked`. That may sever cells, and must join none.
  Domain(const Domain &whole, std::shared_ptr<const CoarseMesh> relinked)
      : coarse(std::move(relinked)), forest(whole.forest) {}

  std::shared_ptr<const CoarseMesh> coarse;
  std::shared_ptr<const Forest> forest;
};

/// This rank's cells, then the other ranks' cells that touch them ("ghosts"), and the faces between
/// them all. It never changes: adaptation makes a new one.
class Mesh {
public:
  /// `owned` is this rank's stretch of the leaves of a balanced mesh, in their order. Collective.
  Mesh(Domain domain, std::vector<Leaf> owned);

  const Domain &domain() const { return domain_; }
  const CoarseMesh &coarse() const { return *domain_.coarse; }
  int dimension() const { return coarse().dimension; }

  std::uint32_t owned_count() const { return owned_count_; }
  /// The number of owned and ghost cells.
  std::uint32_t size() const { return static_cast<std::uint32_t>(leaves_.size()); }
  std::uint64_t global_count() const { return exchange_.global_count(); }
  std::uint64_t global_index(std::uint32_t cell) const {
    return is_owned(cell) ? exchange_.first_owned() + cell : ghost_indices_[cell - owned_count_];
  }
  bool is_owned(std::uint32_t cell) const { return cell < owned_count_; }

  std::span<const Leaf> leaves() const { return leaves_; }
  std::span<const Leaf> owned_leaves() const { return leaves().first(owned_count_); }
  /// The coarse cell that a cell descends from.
  const CoarseMesh::Cell &root(std::uint32_t cell) const {
    return coarse().cells[leaves_[cell].tree];
  }
  Shape shape(std::uint32_t cell) const { return root(cell).shape; }
  int material(std::uint32_t cell) const { return root(cell).material; }
  /// The position of a reference point on the true geometry. For set-up: slow.
  Point position(std::uint32_t cell, const Point &reference) const;

  /// The faces of the owned cells. A face between two ranks is on both.
  std::span<const MeshFace> faces() const { return all_faces().first(owned_face_count_); }
  /// faces(), followed by the faces that only ghosts have.
  std::span<const MeshFace> all_faces() const { return faces_; }
  /// Whether any rank has a hanging face.
  bool has_hanging_faces() const { return has_hanging_faces_; }

  /// Extends one value for each owned cell by those of the ghosts. Collective.
  template <typename T>
  std::vector<T> with_ghosts(std::vector<T> values) const {
    values.resize(size());
    exchange_.fetch(values.data(), values.data() + owned_count_);
    return values;
  }

private:
  Domain domain_;
  std::uint32_t owned_count_;
  std::vector<Leaf> leaves_;
  std::vector<std::uint64_t> ghost_indices_;
  Exchange exchange_;
  std::vector<MeshFace> faces_;
  std::size_t owned_face_count_ = 0;
  bool has_hanging_faces_ = false;
};

} // namespace saltus
