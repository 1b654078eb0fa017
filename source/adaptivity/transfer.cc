#include <saltus/adaptivity/transfer.h>

#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

namespace saltus {
namespace {

/// The matrix from a source cell's unknowns to its share of a target cell's. One of the cells holds
/// the other. It interpolates where that is exact, and otherwise projects in L2.
const DenseMatrix &projection(const Element &source, const Leaf &source_leaf, const Element &target,
                              const Leaf &target_leaf) {
  const bool source_is_finer = source_leaf.level > target_leaf.level;
  const Leaf &fine = source_is_finer ? source_leaf : target_leaf;
  const int coarse_level = std::min(source_leaf.level, target_leaf.level);
  const AffineMap map = map_to_ancestor(source.shape(), fine, coarse_level);

  static std::map<std::tuple<const Element *, const Element *, bool, Point, std::array<Point, 3>>,
                  DenseMatrix>
      cache;
  DenseMatrix &matrix = cache[{&source, &target, source_is_finer, map.origin, map.axes}];
  if (matrix.rows > 0)
    return matrix;
  const bool interpolates = !source_is_finer && target.degree() >= source.degree();
  const QuadratureRule &rule =
      interpolates ? target.nodes()
                   : QuadratureRule::gauss(source.shape(), source.degree() + target.degree());
  std::vector<Point> in_coarse(rule.size());
  std::transform(rule.points.begin(), rule.points.end(), in_coarse.begin(), map);
  matrix = source.table(source_is_finer ? rule.points : in_coarse);
  if (interpolates)
    return matrix;
  const double volume_ratio =
      source_is_finer
          ? std::exp2(-fine.bits_per_level(source.dimension()) * (fine.level - coarse_level))
          : 1;
  for (unsigned q = 0; q < rule.size(); ++q)
    for (unsigned j = 0; j < source.size(); ++j)
      matrix(q, j) *= volume_ratio * rule.weights[q];
  return matrix = target.inverse_mass() *
                  (transposed(target.table(source_is_finer ? in_coarse : rule.points)) * matrix);
}

} // namespace

LeafData to_leaf_data(const Space &space, const std::vector<const Vector *> &functions) {
  for (const Vector *function : functions)
    SALTUS_ASSERT(function->size() >= space.size());
  LeafData data;
  std::vector<double> values;
  data.values.reserve(functions.size() * space.size());
  for (std::uint32_t cell = 0; cell < space.mesh().owned_count(); ++cell) {
    values.clear();
    for (const Vector *function : functions)
      values.insert(values.end(), function->data() + space.unknowns().start(cell),
                    function->data() + space.unknowns().start(cell + 1));
    data.add(space.mesh().leaves()[cell], space.element(cell).degree(), values);
  }
  return data;
}

std::vector<Vector> from_leaf_data(LeafData data, const Space &space, std::size_t count) {
  const Mesh &mesh = space.mesh();
  data = fetch_overlapping(mesh.dimension(), std::move(data), mesh.owned_leaves());
  std::vector<Vector> functions(count, Vector(space.size()));
  for (std::uint32_t cell = 0; cell < mesh.owned_count(); ++cell) {
    const Leaf &leaf = mesh.leaves()[cell];
    const Element &target = space.element(cell);
    const auto [first, last] = data.overlapping(mesh.dimension(), leaf);
    for (std::size_t i = first; i < last; ++i) {
      const bool same = data.leaves[i] == leaf && data.degrees[i] == target.degree();
      const DenseMatrix *matrix = same ? nullptr
                                       : &projection(Element::get(target.shape(), data.degrees[i]),
                                                     data.leaves[i], target, leaf);
      SALTUS_ASSERT(data.values_of(i).size() >= count * (same ? target.size() : matrix->columns));
      for (std::size_t f = 0; f < count; ++f) {
        double *result = &functions[f][space.unknowns().start(cell)];
        if (same)
          std::copy_n(&data.values_of(i)[f * target.size()], target.size(), result);
        else
          matrix->multiply_add(&data.values_of(i)[f * matrix->columns], result);
      }
    }
  }
  return functions;
}

std::vector<Vector> transfer(const Space &from, const std::vector<const Vector *> &functions,
                             const Space &to) {
  return from_leaf_data(to_leaf_data(from, functions), to, functions.size());
}

std::vector<double> conserving_shifts(const Mesh &from, const std::vector<double> &before,
                                      const Mesh &to, const std::vector<double> &after,
                                      const std::vector<double> &weights) {
  const int dimension = from.dimension();
  // Each new cell carries its amount and its weight.
  enum NewEntry : std::uint8_t { own_amount, own_weight };
  LeafData new_cells;
  for (std::uint32_t cell = 0; cell < to.owned_count(); ++cell)
    new_cells.add(to.leaves()[cell], 0, std::array{after[cell], weights[cell]});
  new_cells = fetch_overlapping(dimension, std::move(new_cells), from.owned_leaves());

  // Each old cell tells its amount, and what the new cells that overlap it hold and weigh together.
  enum OldEntry : std::uint8_t { old_amount, new_amount, new_weight };
  LeafData old_cells;
  for (std::uint32_t cell = 0; cell < from.owned_count(); ++cell) {
    std::array sums{before[cell], 0.0, 0.0};
    const auto [first, last] = new_cells.overlapping(dimension, from.leaves()[cell]);
    for (std::size_t i = first; i < last; ++i) {
      sums[new_amount] += new_cells.values_of(i)[own_amount];
      sums[new_weight] += new_cells.values_of(i)[own_weight];
    }
    old_cells.add(from.leaves()[cell], 0, sums);
  }
  old_cells = fetch_overlapping(dimension, std::move(old_cells), to.owned_leaves());

  std::vector<double> shifts;
  for (const Leaf &leaf : to.owned_leaves()) {
    const auto [first, last] = old_cells.overlapping(dimension, leaf);
    double missing = -old_cells.values_of(first)[new_amount];
    for (std::size_t i = first; i < last; ++i)
      missing += old_cells.values_of(i)[old_amount];
    const double weight = old_cells.values_of(first)[new_weight];
    shifts.push_back(weight > 0 ? missing / weight : 0);
  }
  return shifts;
}

std::vector<std::uint8_t> inherit_labels(int dimension, std::span<const Leaf> sources,
                                         const std::vector<std::uint8_t> &labels,
                                         std::span<const Leaf> targets) {
  SALTUS_ASSERT(labels.size() >= sources.size());
  // The labels travel in place of the degrees.
  LeafData data{{sources.begin(), sources.end()},
                labels,
                std::vector<std::size_t>(sources.size() + 1, 0),
                {}};
  data = fetch_overlapping(dimension, std::move(data), targets);
  std::vector<std::uint8_t> inherited;
  for (const Leaf &leaf : targets) {
    const auto [first, last] = data.overlapping(dimension, leaf);
    SALTUS_ASSERT(first < last);
    inherited.push_back(*std::max_element(data.degrees.data() + first, data.degrees.data() + last));
  }
  return inherited;
}

} // namespace saltus
