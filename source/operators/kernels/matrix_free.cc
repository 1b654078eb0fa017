#include <saltus/operators/kernels/matrix_free.h>

#include "point_kernels.h"
#include <saltus/base/assertions.h>
#include <saltus/space/transpose.h>

namespace saltus {
namespace {

/// With uniform coefficients the integrand is a polynomial, for which fewer points may be exact.
template <typename Block>
const QuadratureRule &least_rule(const Block &block, const Element &element, bool on_face) {
  const bool only_gradients = !on_face && !block.values && !block.mixed;
  const int degrees_lost = only_gradients && is_simplex(element.shape()) ? 2 : 0;
  const QuadratureRule &exact =
      QuadratureRule::gauss(block.rule->shape, 2 * element.degree() - degrees_lost);
  return exact.size() < block.rule->size() ? exact : *block.rule;
}

} // namespace

template <typename Number>
MatrixFree<Number>::MatrixFree(const Linearization<Number> &linearization, const Unknowns &unknowns,
                               bool use_cellwise)
    : linearization_(linearization), unknowns_(unknowns) {
  SALTUS_ASSERT_SIZE(unknowns.mesh().size(), linearization.problem().space().mesh().size());
  if (use_cellwise && !unknowns.is_continuous()) {
    cellwise_ = make_simplex_operator(linearization);
    if (!cellwise_)
      cellwise_ = make_box_operator(linearization);
  }
  items_ = list_items(cellwise_ != nullptr);
  const auto &cells = linearization.cells();
  overwrites_ =
      !cellwise_ && !unknowns.is_continuous() &&
      std::all_of(cells.begin(), cells.end(), [](const Block &b) { return b.rule != nullptr; });
}

template <typename Number>
auto MatrixFree<Number>::list_items(bool beside_cellwise) const -> std::vector<Item> {
  std::vector<Item> items;
  const auto add = [&](Item item, const std::array<std::optional<Placement>, 2> &placements) {
    const QuadratureRule *rule = item.block->rule;
    for (int side = 0; side < item.side_count; ++side) {
      const Element &element = unknowns_.element((*item.cells[side])[0]);
      if (item.block->uniform && item.side_count == 1)
        rule = &least_rule(*item.block, element, item.on_face);
      item.tabulations[side] = &Tabulation<Number>::get(element, *rule, placements[side]);
      local_[side].resize(std::max<std::size_t>(local_[side].size(), element.size()));
      at_points_[side].resize(
          std::max<std::size_t>(at_points_[side].size(), item.tabulations[side]->field_size()));
    }
    items.push_back(item);
  };
  for (const auto &block : linearization_.cells())
    if (block.rule != nullptr && !beside_cellwise)
      add({&block, 1, false, {block.batch, nullptr}, {}}, {});
  for (const auto *faces : {&linearization_.flux_faces(), &linearization_.jump_faces()}) {
    for (const auto &block : *faces)
      if (const FaceBatch &batch = *block.batch;
          (!beside_cellwise || !cellwise_->covers(block)) &&
          (batch.interface < 0 || !unknowns_.joins(batch.interface)))
        add({&block, batch.side_count(), true, {&batch.sides[0], &batch.sides[1]}, {}},
            {batch.placements[0], batch.placements[1]});
    if (unknowns_.is_continuous())
      break;
  }
  return items;
}

template <typename Number>
void MatrixFree<Number>::apply_at_points(const Item &item) const {
  const Block &block = *item.block;
  const Pack<Number> *data = linearization_.data(block);
  const QuadratureRule &rule = item.tabulations[0]->rule();
  const std::array at_points{at_points_[0].data(), at_points_[1].data()};
  with_dimension(item.cells[0]->element->dimension(), [&](auto dim) {
    if (!item.on_face)
      apply_on_cells<dim(), Number>(block, data, rule, at_points[0]);
    else if (item.side_count == 1)
      (block.side_terms ? apply_on_faces<dim(), 1, true, Number>
                        : apply_on_faces<dim(), 1, false, Number>)(block, data, rule, at_points);
    else if (block.side_terms)
      apply_on_faces<dim(), 2, true, Number>(block, data, rule, at_points);
    else
      apply_on_faces<dim(), 2, false, Number>(block, data, rule, at_points);
  });
}

template <typename Number>
void MatrixFree<Number>::apply_locally(const Item &item) const {
  for (int side = 0; side < item.side_count; ++side)
    item.tabulations[side]->evaluate(local_[side].data(), at_points_[side].data(),
                                     item.block->gradients);
  apply_at_points(item);
  for (int side = 0; side < item.side_count; ++side)
    item.tabulations[side]->integrate(at_points_[side].data(), local_[side].data(),
                                      item.block->gradients);
}

template <typename Number>
void MatrixFree<Number>::apply(Number *result, const Number *x) const {
  SALTUS_ASSERT(result != x || unknowns_.size() == 0);
  const VectorReader<Number> reader(unknowns_, x);
  if (cellwise_)
    cellwise_->apply(reader, [&](std::size_t first, std::size_t count, const Number *values) {
      std::copy_n(values, count, result + first);
    });
  else if (!overwrites_)
    std::fill_n(result, unknowns_.size(), Number{0});
  apply_items(reader, result);
}

template <typename Number>
void MatrixFree<Number>::apply(const Number *x, const ProductConsumer<Number> &consume) const {
  if (cellwise_ && items_.empty())
    return cellwise_->apply(VectorReader<Number>(unknowns_, x), consume);
  product_.resize(unknowns_.size());
  apply(product_.data(), x);
  consume(0, product_.size(), product_.data());
}

template <typename Number>
void MatrixFree<Number>::apply_items(const VectorReader<Number> &x, Number *result) const {
  VectorWriter<Number> writer(unknowns_, result);
  const std::size_t overwriting =
      overwrites_ ? linearization_.problem().space().cell_batches().size() : 0;
  for (std::size_t i = 0; i < items_.size(); ++i) {
    const Item &item = items_[i];
    if (!item.block->uniform)
      prefetch(linearization_.data(*item.block),
               std::size_t{item.block->stride} * item.block->rule->size());
    for (int side = 0; side < item.side_count; ++side)
      x.gather(*item.cells[side], local_[side].data());
    apply_locally(item);
    for (int side = 0; side < item.side_count; ++side)
      if (i < overwriting)
        writer.set(*item.cells[side], local_[side].data());
      else
        writer.add(*item.cells[side], local_[side].data());
  }
  writer.finish();
}

/// Setting the value or one derivative to 1 at all points shows what multiplies its product with
/// each of those of the test function.
template <typename Number>
void MatrixFree<Number>::add_diagonal(const Item &item, int side) const {
  const Tabulation<Number> &tabulation = *item.tabulations[side];
  const std::size_t count = tabulation.rule().size();
  const int components = item.block->gradients ? tabulation.element().dimension() + 1 : 1;
  const Pack<Number> zero = Number{0};
  std::fill(local_[side].begin(), local_[side].end(), zero);
  for (int trial = 0; trial < components; ++trial) {
    for (int s = 0; s < item.side_count; ++s)
      std::fill_n(at_points_[s].begin(), count * components, zero);
    std::fill_n(&at_points_[side][count * trial], count, Pack<Number>(Number{1}));
    apply_at_points(item);
    for (int test = 0; test < components; ++test) {
      const Pack<Number> *weights = &at_points_[side][count * test];
      if (!std::all_of(weights, weights + count,
                       [&](const Pack<Number> &weight) { return is_zero(weight); }))
        tabulation.add_products(test, trial, weights, local_[side].data());
    }
  }
}

template <typename Number>
Buffer<Number> MatrixFree<Number>::diagonal() const {
  Buffer<Number> result(unknowns_.size(), Number{0});
  if (cellwise_)
    cellwise_->diagonal(result.data());
  VectorWriter<Number> writer(unknowns_, result.data());
  for (const Item &item : items_)
    for (int side = 0; side < item.side_count; ++side) {
      add_diagonal(item, side);
      writer.add(*item.cells[side], local_[side].data());
    }
  writer.square_hanging_weights();
  writer.finish();
  return result;
}

template <typename Number>
void MatrixFree<Number>::find_columns(const Item &item, int trial, bool with_couplings,
                                      std::array<Buffer<double>, 2> &blocks) const {
  const auto size = [&](int side) { return std::size_t{item.tabulations[side]->element().size()}; };
  const bool gradients = item.block->gradients;
  Packs<> column;
  for (std::size_t j = 0; j < size(trial); ++j) {
    std::fill_n(local_[trial].begin(), size(trial), Pack<Number>(Number{0}));
    local_[trial][j] = Number{1};
    item.tabulations[trial]->evaluate(local_[trial].data(), at_points_[trial].data(), gradients);
    if (item.side_count == 2)
      std::fill_n(at_points_[1 - trial].begin(), item.tabulations[1 - trial]->field_size(),
                  Pack<Number>(Number{0}));
    apply_at_points(item);
    for (int side = 0; side < item.side_count; ++side) {
      if (side != trial && !with_couplings)
        continue;
      item.tabulations[side]->integrate(at_points_[side].data(), local_[side].data(), gradients);
      column.resize(size(side));
      std::transform(local_[side].begin(), local_[side].begin() + size(side), column.begin(),
                     converted<double, Number>);
      blocks[side].resize(lanes * size(side) * size(trial));
      std::array<double *, lanes> targets;
      for (unsigned lane = 0; lane < lanes; ++lane)
        targets[lane] = &blocks[side][(lane * size(trial) + j) * size(side)];
      store_transposed<false>(size(side), column.data(), targets.data());
    }
  }
}

template <typename Number>
void MatrixFree<Number>::assemble(BlockSink &matrix, bool with_couplings) const {
  std::array<Buffer<double>, 2> blocks;
  for (const Item &item : list_items(false)) {
    bool needed = false;
    for (int side = 0; side < item.side_count; ++side)
      for (const std::uint32_t cell : item.cells[side]->cells)
        needed = needed || matrix.needs(cell);
    for (int trial = 0; needed && trial < item.side_count; ++trial) {
      find_columns(item, trial, with_couplings, blocks);
      const std::size_t columns = item.tabulations[trial]->element().size();
      for (int test = 0; test < item.side_count; ++test) {
        const std::size_t rows = item.tabulations[test]->element().size();
        for (unsigned lane = 0; (test == trial || with_couplings) && lane < item.cells[0]->count;
             ++lane)
          matrix.add((*item.cells[test])[lane], (*item.cells[trial])[lane],
                     &blocks[test][lane * rows * columns], 1, rows);
      }
    }
  }
}

template class MatrixFree<float>;
template class MatrixFree<double>;

} // namespace saltus
