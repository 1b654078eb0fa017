#include "coarser_mesh.h"

#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>

#include <algorithm>
#include <array>
#include <bit>

namespace saltus {
namespace {

/// A child's corner is the mean of those corners of its parent that agree with it in each direction
/// in which it agrees with the child's number.
bool is_source(unsigned child, unsigned corner, unsigned parent_corner) {
  return ((parent_corner ^ corner) & ~(child ^ corner)) == 0;
}

/// Turns the blocks of children into those of their parents.
class FamilySum final : public BlockSink {
public:
  explicit FamilySum(const Unknowns &coarse)
      : builder(coarse), corners_(1U << coarse.mesh().dimension()),
        interpolations_(corners_, {corners_, corners_}) {
    for (unsigned child = 0; child < corners_; ++child)
      for (unsigned i = 0; i < corners_; ++i)
        for (unsigned k = 0; k < corners_; ++k)
          interpolations_[child](i, k) =
              is_source(child, i, k) ? 1.0 / (1U << std::popcount(child ^ i)) : 0;
  }

  bool needs(std::uint32_t cell) const override { return builder.needs(cell / corners_); }

  /// A continuous operator has only diagonal blocks.
  void add(std::uint32_t cell, std::uint32_t column_cell, const double *values,
           std::size_t row_stride, std::size_t column_stride) override {
    SALTUS_ASSERT(column_cell == cell);
    if (!needs(cell))
      return;
    if (corners_ == 4)
      add_projected<4>(cell, values, row_stride, column_stride);
    else
      add_projected<8>(cell, values, row_stride, column_stride);
  }

  MatrixBuilder builder;

private:
  /// Adds P^T A P to the parent's block, for a child's block A on n corners.
  template <std::size_t n>
  void add_projected(std::uint32_t cell, const double *values, std::size_t row_stride,
                     std::size_t column_stride) {
    const double *p = interpolations_[cell % n].entries.data();
    std::array<double, n * n> half{}, whole{};
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t j = 0; j < n; ++j)
#pragma omp simd
        for (std::size_t k = 0; k < n; ++k)
          half[i * n + k] += values[i * row_stride + j * column_stride] * p[j * n + k];
    for (std::size_t l = 0; l < n; ++l)
      for (std::size_t i = 0; i < n; ++i)
#pragma omp simd
        for (std::size_t k = 0; k < n; ++k)
          whole[l * n + k] += p[i * n + l] * half[i * n + k];
    builder.add(cell / n, cell / n, whole.data(), n, 1);
  }

  unsigned corners_;
  /// For each child, from its parent's corners to its own.
  std::vector<DenseMatrix> interpolations_;
};

} // namespace

template <typename Number>
class CoarserMesh::Interpolation final : public Transfer<Number> {
public:
  explicit Interpolation(const CoarserMesh &mesh) : mesh_(mesh) {}

  std::size_t coarse_size() const override { return mesh_.unknowns_.size(); }

  void restrict_to(Number *coarse, Number *fine) const override {
    std::fill_n(coarse, coarse_size(), Number{0});
    VectorWriter<Number> writer(mesh_.unknowns_, coarse);
    for_each_share([&](std::size_t i, std::uint32_t source, Number share) {
      writer[source] += share * fine[i];
    });
    writer.finish();
  }

  void prolong_add(Number *fine, const Number *coarse, Number * /*scratch*/) const override {
    const VectorReader<Number> reader(mesh_.unknowns_, coarse);
    for_each_share([&](std::size_t i, std::uint32_t source, Number share) {
      fine[i] += share * reader[source];
    });
  }

private:
  /// Calls visit(fine unknown, coarse node, entry of P) for each entry of P.
  template <typename Visit>
  void for_each_share(const Visit &visit) const {
    const std::vector<std::uint32_t> &starts = mesh_.source_starts_;
    for (std::size_t i = 0; i + 1 < starts.size(); ++i)
      for (std::uint32_t s = starts[i]; s < starts[i + 1]; ++s)
        visit(i, mesh_.sources_[s], Number{1} / static_cast<Number>(starts[i + 1] - starts[i]));
  }

  const CoarserMesh &mesh_;
};

std::unique_ptr<CoarserMesh> CoarserMesh::of(const Unknowns &fine,
                                             const std::vector<bool> &fixed_boundaries) {
  const Mesh &mesh = fine.mesh();
  const int dimension = mesh.dimension();
  const std::uint32_t children = 1U << dimension;
  bool possible = dimension > 1 && mesh.coarse().interfaces.empty() && !mesh.has_hanging_faces() &&
                  mesh.owned_count() % children == 0;
  std::vector<Leaf> parents;
  for (std::uint32_t cell = 0; possible && cell < mesh.owned_count(); ++cell) {
    const Leaf &leaf = mesh.leaves()[cell];
    possible = leaf.level > 0 && !is_simplex(mesh.shape(cell));
    if (possible && cell % children == 0)
      parents.push_back(leaf.parent(dimension));
    possible =
        possible && leaf == parents.back().child(dimension, static_cast<int>(cell % children));
  }
  if (parallel::any(!possible))
    return nullptr;
  return std::make_unique<CoarserMesh>(fine, std::move(parents), fixed_boundaries);
}

CoarserMesh::CoarserMesh(const Unknowns &fine, std::vector<Leaf> parents,
                         const std::vector<bool> &fixed_boundaries)
    : mesh_(fine.mesh().domain(), std::move(parents)),
      unknowns_(Unknowns::continuous(mesh_, 1, fixed_boundaries)), source_starts_{0} {
  const unsigned corners = 1U << mesh_.dimension();
  SALTUS_ASSERT_SIZE(fine.mesh().owned_count(), corners * mesh_.owned_count());
  // For each unknown, one of its occurrences among the cells' nodes.
  std::vector<std::size_t> occurrences(fine.size());
  for (std::size_t occurrence = 0; occurrence < fine.indices().size(); ++occurrence)
    if (fine.indices()[occurrence] < fine.size())
      occurrences[fine.indices()[occurrence]] = occurrence;
  for (const std::size_t occurrence : occurrences) {
    const std::size_t cell = occurrence / corners;
    for (unsigned k = 0; k < corners; ++k)
      if (is_source(cell % corners, occurrence % corners, k))
        sources_.push_back(unknowns_.index(cell / corners, k));
    source_starts_.push_back(sources_.size());
  }
}

template <typename Number>
std::unique_ptr<Transfer<Number>> CoarserMesh::transfer() const {
  return std::make_unique<Interpolation<Number>>(*this);
}

template <typename Number>
SparseMatrix CoarserMesh::galerkin_matrix(const MatrixFree<Number> &fine) const {
  FamilySum sum(unknowns_);
  fine.assemble(sum);
  return sum.builder.finish();
}

template std::unique_ptr<Transfer<float>> CoarserMesh::transfer() const;
template std::unique_ptr<Transfer<double>> CoarserMesh::transfer() const;
template SparseMatrix CoarserMesh::galerkin_matrix(const MatrixFree<float> &) const;
template SparseMatrix CoarserMesh::galerkin_matrix(const MatrixFree<double> &) const;

} // namespace saltus
