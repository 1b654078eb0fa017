#include "aggregation.h"

#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

namespace saltus {

LinearFunctions linear_functions(const Space &space) {
  LinearFunctions result;
  result.modes.resize(space.dimension() + 1);
  for (std::uint32_t cell = 0; cell < space.mesh().owned_count(); ++cell) {
    const Element &element = space.element(cell);
    Point &centre = result.centres.emplace_back();
    for (const Point &x : space.mapping().positions(cell, element.nodes().points)) {
      result.modes[0].push_back(1);
      for (int d = 0; d < space.dimension(); ++d) {
        result.modes[1 + d].push_back(x[d]);
        centre[d] += x[d] / element.size();
      }
    }
    result.sizes.push_back(space.diameters()[cell]);
  }
  return result;
}

template <typename Number>
std::vector<std::uint32_t> aggregate(const BlockMatrix<Number> &matrix, std::vector<Point> centres,
                                     int rounds) {
  SALTUS_ASSERT_SIZE(centres.size(), matrix.node_count());
  constexpr std::uint32_t none = ~0U;
  // Distances within this ratio count as equal, so that rounding does not choose the partner.
  constexpr double clearly_nearer = 0.99;
  std::vector<std::uint32_t> groups(matrix.node_count());
  std::iota(groups.begin(), groups.end(), 0);
  for (int round = 0; round < rounds; ++round) {
    std::vector<std::vector<std::uint32_t>> neighbours(centres.size());
    for (std::uint32_t node = 0; node < groups.size(); ++node)
      for (const auto &block : matrix.couplings(node))
        if (block.column < groups.size() && groups[block.column] != groups[node])
          neighbours[groups[node]].push_back(groups[block.column]);
    std::vector<std::uint32_t> pairs(centres.size(), none);
    std::vector<Point> pair_centres;
    for (std::uint32_t group = 0; group < centres.size(); ++group) {
      if (pairs[group] != none)
        continue;
      std::sort(neighbours[group].begin(), neighbours[group].end());
      const Point &x = centres[group];
      std::uint32_t partner = group;
      double least = HUGE_VAL;
      for (const std::uint32_t other : neighbours[group]) {
        const Point &y = centres[other];
        // Among equals the first wins, which follows the space-filling curve.
        if (const double distance = std::hypot(x[0] - y[0], x[1] - y[1], x[2] - y[2]);
            pairs[other] == none && distance < clearly_nearer * least) {
          least = distance;
          partner = other;
        }
      }
      pairs[group] = pairs[partner] = pair_centres.size();
      const Point &y = centres[partner];
      pair_centres.push_back({(x[0] + y[0]) / 2, (x[1] + y[1]) / 2, (x[2] + y[2]) / 2});
    }
    for (std::uint32_t &group : groups)
      group = pairs[group];
    centres = std::move(pair_centres);
  }
  return groups;
}

template <typename Number>
AggregateTransfer<Number>::AggregateTransfer(std::shared_ptr<const BlockMatrix<Number>> fine,
                                             std::vector<std::uint32_t> aggregates,
                                             LinearFunctions &functions)
    : fine_(std::move(fine)), aggregates_(std::move(aggregates)), modes_(functions.modes.size()),
      count_(aggregates_.empty() ? 0
                                 : *std::max_element(aggregates_.begin(), aggregates_.end()) + 1),
      basis_(modes_, Buffer<Number>(fine_->start(fine_->count_with_ghosts()))) {
  SALTUS_ASSERT_SIZE(aggregates_.size(), fine_->node_count());
  // On an aggregate, the basis is 1 and (x_k - centre_k) / size.
  LinearFunctions coarse{{modes_, std::vector<double>(coarse_size(), 0.0)},
                         std::vector<Point>(count_),
                         std::vector<double>(count_)};
  std::vector<double> members(count_);
  for (const std::uint32_t index : aggregates_)
    ++members[index];
  for (std::uint32_t node = 0; node < aggregates_.size(); ++node) {
    const std::uint32_t index = aggregates_[node];
    for (int d = 0; d < 3; ++d)
      coarse.centres[index][d] += functions.centres[node][d] / members[index];
    coarse.sizes[index] += functions.sizes[node] / std::sqrt(members[index]);
  }
  for (std::size_t index = 0; index < count_; ++index) {
    coarse.modes[0][index * modes_] = 1;
    for (std::size_t k = 1; k < modes_; ++k) {
      coarse.modes[k][index * modes_] = coarse.centres[index][k - 1];
      coarse.modes[k][index * modes_ + k] = coarse.sizes[index];
    }
  }
  for (std::uint32_t node = 0; node < aggregates_.size(); ++node)
    for (std::size_t i = fine_->start(node); i < fine_->start(node + 1); ++i) {
      const std::uint32_t index = aggregates_[node];
      basis_[0][i] = static_cast<Number>(functions.modes[0][i]);
      for (std::size_t k = 1; k < modes_; ++k)
        basis_[k][i] = static_cast<Number>(
            (functions.modes[k][i] - coarse.centres[index][k - 1] * functions.modes[0][i]) /
            coarse.sizes[index]);
    }
  for (Buffer<Number> &function : basis_)
    fine_->exchange().fetch(function.data(), function.data() + fine_->size());
  functions = std::move(coarse);
}

template <typename Number>
void AggregateTransfer<Number>::restrict_to(Number *coarse, Number *fine) const {
  std::fill_n(coarse, coarse_size(), Number{0});
  for (std::uint32_t node = 0; node < aggregates_.size(); ++node)
    for (std::size_t k = 0; k < modes_; ++k)
      coarse[aggregates_[node] * modes_ + k] += moment(node, k, fine + fine_->start(node));
}

template <typename Number>
void AggregateTransfer<Number>::prolong_add(Number *fine, const Number *coarse,
                                            Number * /*scratch*/) const {
  for (std::uint32_t node = 0; node < aggregates_.size(); ++node)
    for (std::size_t k = 0; k < modes_; ++k) {
      const Number factor = coarse[aggregates_[node] * modes_ + k];
      const Number *function = basis_[k].data();
      const std::size_t end = fine_->start(node + 1);
#pragma omp simd
      for (std::size_t i = fine_->start(node); i < end; ++i)
        fine[i] += factor * function[i];
    }
}

template <typename Number>
std::shared_ptr<BlockMatrix<Number>> AggregateTransfer<Number>::coarse_matrix() const {
  const BlockMatrix<Number> &a = *fine_;
  std::vector<Exchange::Run> ghosts;
  const std::vector<std::uint32_t> columns = with_ghost_aggregates(ghosts);
  std::vector<std::map<std::uint32_t, DenseMatrix>> rows(count_);
  Buffer<Number> image(a.largest_size() + lanes);
  const auto add = [&](std::uint32_t node, std::uint32_t other, const auto &multiply) {
    DenseMatrix &block =
        rows[aggregates_[node]].try_emplace(columns[other], modes_, modes_).first->second;
    for (std::size_t j = 0; j < modes_; ++j) {
      std::fill(image.begin(), image.end(), Number{0});
      multiply(&basis_[j][a.start(other)]);
      for (std::size_t i = 0; i < modes_; ++i)
        block(i, j) += moment(node, i, image.data());
    }
  };
  for (std::uint32_t node = 0; node < a.node_count(); ++node) {
    add(node, node, [&](const Number *x) {
      add_product(&a.diagonal()[a.diagonal_start(node)], a.size(node), a.size(node), x,
                  image.data());
    });
    for (const auto &block : a.couplings(node))
      add(node, block.column, [&](const Number *x) { a.add_product(block, x, image.data()); });
  }
  auto coarse =
      std::make_shared<BlockMatrix<Number>>(std::vector<unsigned>(count_, modes_), ghosts);
  for (std::uint32_t row = 0; row < count_; ++row)
    for (const auto &[column, block] : rows[row])
      coarse->add(row, column, block.entries.data(), modes_, 1);
  coarse->finish();
  return coarse;
}

template <typename Number>
inline Number AggregateTransfer<Number>::moment(std::uint32_t node, std::size_t mode,
                                                const Number *values) const {
  const Number *function = &basis_[mode][fine_->start(node)];
  const unsigned size = fine_->size(node);
  Number sum = 0;
#pragma omp simd reduction(+ : sum)
  for (unsigned i = 0; i < size; ++i)
    sum += function[i] * values[i];
  return sum;
}

template <typename Number>
std::vector<std::uint32_t>
AggregateTransfer<Number>::with_ghost_aggregates(std::vector<Exchange::Run> &ghosts) const {
  const BlockMatrix<Number> &a = *fine_;
  const std::uint64_t offset = parallel::sum_before(coarse_size());
  std::vector<std::uint64_t> firsts(a.start(a.count_with_ghosts()));
  for (std::uint32_t node = 0; node < a.node_count(); ++node)
    firsts[a.start(node)] = offset + aggregates_[node] * modes_;
  a.exchange().fetch(firsts.data(), firsts.data() + a.size());
  std::map<std::uint64_t, std::uint32_t> numbers;
  for (std::uint32_t node = a.node_count(); node < a.count_with_ghosts(); ++node)
    numbers[firsts[a.start(node)]] = 0;
  for (auto &[first, number] : numbers) {
    number = count_ + ghosts.size();
    ghosts.push_back({first, modes_});
  }
  std::vector<std::uint32_t> all = aggregates_;
  for (std::uint32_t node = a.node_count(); node < a.count_with_ghosts(); ++node)
    all.push_back(numbers[firsts[a.start(node)]]);
  return all;
}

template std::vector<std::uint32_t> aggregate(const BlockMatrix<float> &, std::vector<Point>, int);
template std::vector<std::uint32_t> aggregate(const BlockMatrix<double> &, std::vector<Point>, int);
template class AggregateTransfer<float>;
template class AggregateTransfer<double>;

} // namespace saltus
