#pragma once

#include <saltus/base/assertions.h>
#include <saltus/base/vector.h>
#include <saltus/expression/interval.h>
#include <saltus/space/space.h>

#include <span>

/// Access to single cells of a space, for work that is not done in batches.
namespace saltus {

/// A function's values at the nodes of an owned cell.
inline std::span<const double> nodal_values(const Space &space, const Vector &function,
                                            std::uint32_t cell) {
  SALTUS_ASSERT_INDEX(cell, space.mesh().owned_count());
  return {function.data() + space.unknowns().start(cell), space.element(cell).size()};
}
inline std::span<double> nodal_values(const Space &space, Vector &function, std::uint32_t cell) {
  SALTUS_ASSERT_INDEX(cell, space.mesh().owned_count());
  return {function.data() + space.unknowns().start(cell), space.element(cell).size()};
}

inline Interval range_of(std::span<const double> values) {
  Interval range;
  for (const double value : values)
    range.include(value);
  return range;
}

/// The centre of each cell of a batch.
inline std::array<Point, lanes> centres_of(const CellBatch &batch, Geometry &geometry) {
  geometry.reinit(batch, QuadratureRule::centre(batch.shape()));
  std::array<Point, lanes> centres{};
  for (int d = 0; d < batch.element->dimension(); ++d)
    for (unsigned lane = 0; lane < lanes; ++lane)
      centres[lane][d] = (*geometry.x(d))[lane];
  return centres;
}

/// One over a cell's size: 1/h on a cube.
inline double inverse_size(const Space &space, std::uint32_t cell) {
  return space.surface_ratios()[cell] / space.dimension();
}

} // namespace saltus
