#include <saltus/base/assertions.h>
#include <saltus/space/transpose.h>
#include <saltus/space/vector_access.h>

#include <algorithm>

namespace saltus {
namespace {

/// Whether the first `count` lanes have the element of the first, as transposing them requires.
bool have_one_element(const Unknowns &unknowns, const CellLanes &cells, unsigned count) {
  return std::all_of(cells.cells.begin(), cells.cells.begin() + count, [&](std::uint32_t cell) {
    return &unknowns.element(cell) == &unknowns.element(cells[0]);
  });
}

/// Calls `visit(node, entry)` for the nodes of one cell of a continuous space.
template <typename Access, typename Number, typename Visit>
inline void for_each_node(const Unknowns &unknowns, std::uint32_t cell, Access &access,
                          Number *owned, const Visit &visit) {
  SALTUS_ASSERT(unknowns.is_continuous());
  const std::uint32_t *indices = unknowns.indices(cell);
  const std::size_t count = unknowns.start(cell + 1) - unknowns.start(cell);
  // Nodes are numbered in the order in which the cells reach them, so the next batch's lie ahead.
  prefetch(indices + lanes * count, count);
  prefetch(owned + indices[count - 1] + lanes * count / 2, count / 2);
  // Most cells have owned nodes only, and need no test of each index.
  std::uint32_t largest = 0;
  if (unknowns.extra_count() > 0)
    for (std::size_t i = 0; i < count; ++i)
      largest = std::max(largest, indices[i]);
  if (largest < unknowns.size())
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i)
      visit(i, owned[indices[i]]);
  else
    for (std::size_t i = 0; i < count; ++i)
      visit(i, access[indices[i]]);
}

} // namespace

template <typename Number>
VectorReader<Number>::VectorReader(const Unknowns &unknowns, const Number *owned)
    : unknowns_(unknowns), owned_(owned), extra_(unknowns.extra_count()) {
  unknowns.complete(owned, extra_.data());
}

template <typename Number>
void VectorReader<Number>::gather(const CellLanes &cells, Pack<Number> *values) const {
  SALTUS_ASSERT(have_one_element(unknowns_, cells, lanes));
  if (unknowns_.is_continuous()) {
    for (unsigned lane = 0; lane < lanes; ++lane)
      for_each_node(unknowns_, cells[lane], *this, owned_,
                    [&](std::size_t i, Number entry) { values[i][lane] = entry; });
    return;
  }
  std::array<const Number *, lanes> sources;
  for (unsigned lane = 0; lane < lanes; ++lane)
    sources[lane] = cell(cells[lane]);
  load_transposed(unknowns_.element(cells[0]).size(), sources.data(), values);
}

template <typename Number>
VectorWriter<Number>::VectorWriter(const Unknowns &unknowns, Number *owned)
    : unknowns_(unknowns), owned_(owned),
      extra_(unknowns.is_continuous() ? unknowns.extra_count() : 0, Number{0}) {}

template <typename Number>
void VectorWriter<Number>::store(const CellLanes &cells, const Pack<Number> *values, bool adding) {
  SALTUS_ASSERT(!unknowns_.is_continuous());
  SALTUS_ASSERT(cells.count <= lanes && have_one_element(unknowns_, cells, cells.count));
  const unsigned size = unknowns_.element(cells[0]).size();
  if (dropped_.size() < size)
    dropped_.assign(size, Number{0});
  std::array<Number *, lanes> targets;
  for (unsigned lane = 0; lane < lanes; ++lane)
    targets[lane] = lane < cells.count && unknowns_.mesh().is_owned(cells[lane])
                        ? owned_ + unknowns_.start(cells[lane])
                        : dropped_.data();
  if (adding)
    store_transposed<true>(size, values, targets.data());
  else
    store_transposed<false>(size, values, targets.data());
}

template <typename Number>
void VectorWriter<Number>::add(const CellLanes &cells, const Pack<Number> *values) {
  if (!unknowns_.is_continuous())
    return store(cells, values, true);
  for (unsigned lane = 0; lane < cells.count; ++lane)
    if (unknowns_.mesh().is_owned(cells[lane]))
      for_each_node(unknowns_, cells[lane], *this, owned_,
                    [&](std::size_t i, Number &entry) { entry += values[i][lane]; });
}

template <typename Number>
void VectorWriter<Number>::set(const CellLanes &cells, const Pack<Number> *values) {
  store(cells, values, false);
}

template <typename Number>
void VectorWriter<Number>::drop_hanging() {
  if (unknowns_.is_continuous())
    std::fill(extra_.begin() + unknowns_.ghost_count(), extra_.end(), Number{0});
}

template <typename Number>
void VectorWriter<Number>::square_hanging_weights() {
  for (std::size_t i = unknowns_.ghost_count(); i < extra_.size(); ++i)
    for (const auto [index, weight] : unknowns_.masters(unknowns_.size() + i))
      (*this)[index] += static_cast<Number>(weight * weight) * extra_[i];
  drop_hanging();
}

template <typename Number>
void VectorWriter<Number>::finish(bool zero_fixed) {
  if (!unknowns_.is_continuous())
    return;
  unknowns_.collect(owned_, extra_.data());
  if (zero_fixed)
    for (const std::uint32_t index : unknowns_.fixed())
      owned_[index] = 0;
}

template <typename Number>
void add_expanded(const Unknowns &continuous, const Number *shared, Number *by_cell) {
  const VectorReader<Number> reader(continuous, shared);
  for (std::uint32_t cell = 0; cell < continuous.mesh().owned_count(); ++cell)
    for_each_node(continuous, cell, reader, shared,
                  [values = by_cell + continuous.start(cell)](std::size_t i, Number entry) {
                    values[i] += entry;
                  });
}

namespace {

/// Sums `by_cell` into `shared`, and returns the writer for the caller to finish.
template <typename Number>
VectorWriter<Number> add_shared(const Unknowns &continuous, const Number *by_cell, Number *shared) {
  std::fill_n(shared, continuous.size(), Number{0});
  VectorWriter<Number> writer(continuous, shared);
  for (std::uint32_t cell = 0; cell < continuous.mesh().owned_count(); ++cell)
    for_each_node(continuous, cell, writer, shared,
                  [values = by_cell + continuous.start(cell)](std::size_t i, Number &entry) {
                    entry += values[i];
                  });
  return writer;
}

} // namespace

template <typename Number>
void sum_shared(const Unknowns &continuous, const Number *by_cell, Number *shared,
                bool zero_fixed) {
  add_shared(continuous, by_cell, shared).finish(zero_fixed);
}

template <typename Number>
Buffer<Number> sharing_counts(const Unknowns &continuous) {
  Buffer<Number> counts(continuous.size(), Number{0});
  VectorWriter<Number> writer(continuous, counts.data());
  for (const std::uint32_t index : continuous.indices())
    writer[index] += 1;
  writer.drop_hanging();
  writer.finish(false);
  return counts;
}

void make_continuous(const Unknowns &continuous, Vector &by_cell) {
  SALTUS_ASSERT(by_cell.size() >= continuous.indices().size());
  Buffer<double> shared(continuous.size());
  VectorWriter<double> writer = add_shared(continuous, by_cell.data(), shared.data());
  writer.drop_hanging();
  writer.finish(false);
  const Buffer<double> counts = sharing_counts<double>(continuous);
  for (std::size_t i = 0; i < shared.size(); ++i)
    shared[i] /= counts[i];
  by_cell = 0;
  add_expanded(continuous, shared.data(), by_cell.data());
}

template class VectorReader<float>;
template class VectorReader<double>;
template class VectorWriter<float>;
template class VectorWriter<double>;
template void add_expanded(const Unknowns &, const float *, float *);
template void add_expanded(const Unknowns &, const double *, double *);
template void sum_shared(const Unknowns &, const float *, float *, bool);
template void sum_shared(const Unknowns &, const double *, double *, bool);
template Buffer<float> sharing_counts(const Unknowns &);
template Buffer<double> sharing_counts(const Unknowns &);

} // namespace saltus
