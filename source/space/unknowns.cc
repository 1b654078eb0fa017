#include <saltus/base/assertions.h>
#include <saltus/base/error.h>
#include <saltus/base/parallel.h>
#include <saltus/space/unknowns.h>

#include <algorithm>
#include <limits>
#include <map>

namespace saltus {

Unknowns Unknowns::discontinuous(const Mesh &mesh, const std::vector<std::uint8_t> &degrees) {
  SALTUS_ASSERT(degrees.size() >= mesh.owned_count());
  Unknowns unknowns;
  unknowns.mesh_ = &mesh;
  unknowns.starts_ = {0};
  const std::vector<std::uint8_t> all_degrees = mesh.with_ghosts(degrees);
  const Element *element = nullptr;
  for (std::uint32_t cell = 0; cell < mesh.size(); ++cell) {
    if (element == nullptr || element->shape() != mesh.shape(cell) ||
        element->degree() != all_degrees[cell])
      element = &Element::get(mesh.shape(cell), all_degrees[cell]);
    unknowns.elements_.push_back(element);
    unknowns.starts_.push_back(unknowns.starts_.back() + element->size());
  }
  unknowns.size_ = unknowns.starts_[mesh.owned_count()];

  if (parallel::any(unknowns.starts_.back() > std::numeric_limits<std::uint32_t>::max()))
    throw InputError("One rank can hold at most 2^32 unknowns. Use more ranks.");

  const std::uint64_t first = parallel::sum_before(unknowns.size_);
  std::vector<std::uint64_t> global_starts(unknowns.starts_.begin(),
                                           unknowns.starts_.begin() + mesh.owned_count());
  for (std::uint64_t &start : global_starts)
    start += first;
  global_starts = mesh.with_ghosts(std::move(global_starts));
  std::vector<Exchange::Run> runs;
  for (std::uint32_t cell = mesh.owned_count(); cell < mesh.size(); ++cell) {
    runs.push_back({global_starts[cell], unknowns.element(cell).size()});
    for (unsigned i = 0; i < runs.back().count; ++i)
      unknowns.ghost_indices_.push_back(global_starts[cell] + i);
  }
  unknowns.exchange_ = Exchange(unknowns.size_, runs);
  return unknowns;
}

std::vector<bool> Unknowns::on_boundaries(const std::vector<bool> &marked) const {
  Buffer<float> marks(size_ + extra_count(), 0.0F);
  const auto mark = [&](std::size_t local) {
    if (!is_hanging(local))
      marks[local] = 1;
    else
      for (const Term &master : masters(local))
        marks[master.index] = 1;
  };
  for (const MeshFace &face : mesh_->faces())
    if (face.at_boundary() && marked[face.boundary])
      for (const unsigned node : face_nodes(element(face.cells[0]), face.placements[0].face))
        mark(index(face.cells[0], node));
  const std::vector<Region> &boundaries = mesh_->coarse().boundaries;
  for (std::size_t b = 0; b < boundaries.size(); ++b) {
    if (!boundaries[b].covers_material || !marked[b])
      continue;
    for (std::uint32_t cell = 0; cell < mesh_->owned_count(); ++cell)
      if (mesh_->material(cell) == boundaries[b].surface->first)
        for (unsigned node = 0; node < element(cell).size(); ++node)
          mark(index(cell, node));
  }
  exchange_.add_to_owners(marks.data(), marks.data() + size_);
  exchange_.fetch(marks.data(), marks.data() + size_);
  std::vector<bool> flags(size_ + ghost_count());
  for (std::size_t i = 0; i < flags.size(); ++i)
    if (marks[i] > 0)
      flags[i] = true;
  return flags;
}

template <typename Number>
void Unknowns::complete(const Number *owned, Number *extra) const {
  exchange_.fetch(owned, extra);
  for (std::size_t i = ghost_count(); i < extra_count(); ++i) {
    double sum = 0;
    for (const auto [index, weight] : masters(size_ + i))
      sum += weight * (index < size_ ? owned[index] : extra[index - size_]);
    extra[i] = static_cast<Number>(sum);
  }
}

template <typename Number>
void Unknowns::collect(Number *owned, Number *extra) const {
  for (std::size_t i = ghost_count(); i < extra_count(); ++i)
    for (const auto [index, weight] : masters(size_ + i))
      (index < size_ ? owned[index] : extra[index - size_]) +=
          static_cast<Number>(weight) * extra[i];
  exchange_.add_to_owners(owned, extra);
}

template void Unknowns::complete(const float *, float *) const;
template void Unknowns::complete(const double *, double *) const;
template void Unknowns::collect(float *, float *) const;
template void Unknowns::collect(double *, double *) const;

const std::vector<unsigned> &face_nodes(const Element &element, int face) {
  SALTUS_ASSERT_INDEX(face, face_count(element.shape()));
  static std::map<std::pair<const Element *, int>, std::vector<unsigned>> cache;
  std::vector<unsigned> &nodes = cache[{&element, face}];
  if (!nodes.empty())
    return nodes;
  const AffineMap map =
      Placement{.face = static_cast<std::uint8_t>(face)}.map_to_cell(element.shape());
  // At each node of the face, one basis function of the cell is 1 and the others are 0.
  for (const Point &x :
       QuadratureRule::nodes(face_shape(element.shape()), element.degree()).points) {
    const std::vector<double> values = element.table(std::array<Point, 1>{map(x)}).entries;
    nodes.push_back(std::max_element(values.begin(), values.end()) - values.begin());
  }
  return nodes;
}

} // namespace saltus
