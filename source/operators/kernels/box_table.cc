#include "box_table.h"

#include <string_view>
#include <unordered_map>

namespace saltus {
namespace {

/// Whether a pack is zero but for rounding beside another.
template <typename Number>
bool is_negligible(const Pack<Number> &value, const Pack<Number> &scale) {
  constexpr Number rounding = 4e-16; // Two units in the last place of a double.
  return is_zero(max(abs(value) - rounding * abs(scale), Number{0}));
}

/// Where the diffusion's entry (a, a) stands in a cell's coefficients.
unsigned diagonal_position(bool has_reaction, int dimension, int a) {
  return (has_reaction ? 1 : 0) + a * dimension - a * (a - 1) / 2;
}

/// Whether a block is uniform and symmetric, and its rule integrates the mass matrix exactly.
template <typename Block>
bool is_exact(const Block &block, int degree) {
  return block.uniform && !block.mixed && !block.lower &&
         static_cast<int>(block.rule->line.size()) > degree;
}

} // namespace

template <typename Number>
bool has_box_cells(const Linearization<Number> &linearization) {
  const Space &space = linearization.problem().space();
  const int dimension = space.dimension();
  if (linearization.problem().is_continuous() || dimension == 1 ||
      space.min_degree() != space.max_degree())
    return false;
  return std::all_of(linearization.cells().begin(), linearization.cells().end(),
                     [&](const auto &block) {
                       if (block.rule == nullptr || is_simplex(block.rule->shape) ||
                           !block.gradients || !is_exact(block, space.max_degree()))
                         return false;
                       for (int a = 0; a < dimension; ++a) {
                         const Pack<Number> *row = linearization.data(block) +
                                                   diagonal_position(block.values, dimension, a);
                         for (int b = 1; a + b < dimension; ++b)
                           if (!is_negligible(row[b], row[0]))
                             return false;
                       }
                       return true;
                     });
}

template <typename Number>
bool is_box_face(const Linearization<Number> &linearization,
                 const typename Linearization<Number>::FaceBlock &block) {
  const FaceBatch &batch = *block.batch;
  const int dimension = linearization.problem().space().dimension();
  const int face = batch.placements[0].face;
  const Pack<Number> *data = linearization.data(block) + face_header_size;
  if (!is_exact(block, batch.degree()))
    return false;
  if (!batch.at_boundary() &&
      (batch.placements[1] != Placement{.face = static_cast<std::uint8_t>(face ^ 1)} ||
       !is_zero(data[output::by_common_value])))
    return false;
  const Pack<Number> *conormals = data + batch.side_count();
  for (int i = 0; block.gradients && i < batch.side_count() * dimension; ++i)
    if (i % dimension != face / 2 &&
        !is_negligible(conormals[i], conormals[i - i % dimension + face / 2]))
      return false;
  return true;
}

template <typename Number>
BoxTable<Number>::BoxTable(const Linearization<Number> &linearization)
    : cell_count(linearization.problem().space().mesh().owned_count()),
      batches((cell_count + width - 1) / width) {
  const int dimension = linearization.problem().space().dimension();
  Buffer<Coefficients> all(batches.size());
  fill_with_zeros(all);
  for (Batch &batch : batches)
    for (auto &cells : batch.neighbours)
      cells.fill(none);

  for (const auto &block : linearization.cells())
    for (unsigned lane = 0; lane < block.batch->count; ++lane) {
      const std::uint32_t cell = (*block.batch)[lane];
      const Pack<Number> *data = linearization.data(block);
      all[cell / width].reaction[cell % width] = block.values ? data[0][lane] : 0;
      for (int a = 0; a < dimension; ++a)
        all[cell / width].diffusion[a][cell % width] =
            data[diagonal_position(block.values, dimension, a)][lane];
    }

  const auto add_side = [&](const auto &block, int side, unsigned lane) {
    const FaceBatch &batch = *block.batch;
    const std::uint32_t cell = batch.sides[side][lane];
    if (cell >= cell_count)
      return;
    const int face = batch.placements[side].face;
    const Pack<Number> *data = linearization.data(block);
    const auto conormal = [&](int of) {
      const bool stored = block.gradients && of < batch.side_count();
      return stored
                 ? (side == 0 ? -1 : 1) *
                       data[face_header_size + batch.side_count() + of * dimension + face / 2][lane]
                 : 0;
    };
    FaceCoefficients &target = all[cell / width].faces[face];
    target.jump[cell % width] = data[face_header_size][lane];
    target.own[cell % width] = data[consistency_weight][lane] * conormal(side);
    target.other[cell % width] = data[consistency_weight][lane] * conormal(1 - side);
    target.test[cell % width] = data[symmetry_weight][lane] * conormal(side);
    if (!batch.at_boundary())
      batches[cell / width].neighbours[face][cell % width] = batch.sides[1 - side][lane];
  };
  for (const auto *faces : {&linearization.jump_faces(), &linearization.flux_faces()})
    for (const auto &block : *faces)
      if (is_box_face(linearization, block))
        for (int side = 0; side < block.batch->side_count(); ++side)
          for (unsigned lane = 0; lane < block.batch->count(); ++lane)
            add_side(block, side, lane);

  // Batches whose coefficients have the same bytes share them.
  std::unordered_map<std::string_view, std::uint32_t> known;
  for (std::size_t b = 0; b < batches.size(); ++b) {
    const auto [entry, is_new] = known.try_emplace(
        {reinterpret_cast<const char *>(&all[b]), sizeof(Coefficients)}, coefficients.size());
    if (is_new)
      coefficients.push_back(all[b]);
    batches[b].coefficients = entry->second;
  }
}

LineMatrices::LineMatrices(int degree) {
  const Element &line = Element::get(Shape::interval, degree);
  const QuadratureRule &rule = QuadratureRule::gauss(Shape::interval, 2 * degree);
  const std::vector<Point> &ends = QuadratureRule::nodes(Shape::interval, 1).points;
  mass = line.mass(rule);
  slopes = line.table(ends, 0);
  const DenseMatrix derivative = line.table(line.nodes().points, 0);
  stiffness = line.inverse_mass() * (transposed(derivative) * (mass * derivative));
  value_lifts = line.table(ends) * line.inverse_mass();
  slope_lifts = slopes * line.inverse_mass();
}

template bool has_box_cells(const Linearization<float> &);
template bool has_box_cells(const Linearization<double> &);
template bool is_box_face(const Linearization<float> &, const Linearization<float>::FaceBlock &);
template bool is_box_face(const Linearization<double> &, const Linearization<double>::FaceBlock &);
template struct BoxTable<float>;
template struct BoxTable<double>;

} // namespace saltus
