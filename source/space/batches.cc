#include <saltus/space/batches.h>

#include <map>
#include <tuple>

namespace saltus {
namespace {

using CellKind = std::tuple<const Element *, const Element *, int>;

CellKind kind_of(const Unknowns &unknowns, const Mapping &mapping, std::uint32_t cell) {
  return {&unknowns.element(cell), mapping.element(cell), unknowns.mesh().material(cell)};
}

void add_lane(CellBatch &batch, const CellKind &kind, std::uint32_t cell) {
  if (batch.count == 0) {
    std::tie(batch.element, batch.map, batch.material) = kind;
    batch.cells.fill(cell);
  }
  batch.cells[batch.count++] = cell;
}

} // namespace

// Each kind has one open batch. Batches stand in the order in which they were opened, which follows
// the space-filling curve.

std::vector<CellBatch> batch_cells(const Unknowns &unknowns, const Mapping &mapping) {
  std::vector<CellBatch> batches;
  std::map<CellKind, std::size_t> open;
  for (std::uint32_t cell = 0; cell < unknowns.mesh().owned_count(); ++cell) {
    const CellKind kind = kind_of(unknowns, mapping, cell);
    const auto [entry, is_new] = open.try_emplace(kind);
    if (is_new || batches[entry->second].count == lanes) {
      entry->second = batches.size();
      batches.emplace_back();
    }
    add_lane(batches[entry->second], kind, cell);
  }
  return batches;
}

std::vector<FaceBatch> batch_faces(const Unknowns &unknowns, const Mapping &mapping) {
  std::vector<FaceBatch> batches;
  std::map<std::tuple<std::uint64_t, int, int, CellKind, CellKind>, std::size_t> open;
  const auto faces = unknowns.mesh().faces();
  for (std::uint32_t f = 0; f < faces.size(); ++f) {
    const MeshFace &face = faces[f];
    std::array<CellKind, 2> kinds{};
    for (int side = 0; side < face.sides(); ++side)
      kinds[side] = kind_of(unknowns, mapping, face.cells[side]);
    const int boundary = face.at_boundary() ? face.boundary : -1;
    const int interface = face.interface != no_interface ? face.interface : -1;
    const std::uint64_t placements =
        std::uint64_t{face.placements[0].code()} << 32U | face.placements[1].code();
    const auto [entry, is_new] =
        open.try_emplace({placements, boundary, interface, kinds[0], kinds[1]});
    if (is_new || batches[entry->second].count() == lanes) {
      entry->second = batches.size();
      FaceBatch &batch = batches.emplace_back();
      batch.faces.fill(f);
      batch.placements = face.placements;
      batch.boundary = boundary;
      batch.interface = interface;
    }
    FaceBatch &batch = batches[entry->second];
    batch.faces[batch.count()] = f;
    for (int side = 0; side < face.sides(); ++side)
      add_lane(batch.sides[side], kinds[side], face.cells[side]);
  }
  return batches;
}

} // namespace saltus
