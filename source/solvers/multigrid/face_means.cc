#include "face_means.h"

#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace saltus {
namespace {

/// The node of a linear simplex that is not on a face: the sum of all numbers less the face's.
unsigned opposite_node(const Element &element, int face) {
  const std::vector<unsigned> &nodes = face_nodes(element, face);
  return element.size() * (element.size() - 1) / 2 - std::reduce(nodes.begin(), nodes.end());
}

/// The factor by which an entry's one row is the jump of the mean; zero if it is not that.
double jump_factor(const Space &space, const FaceTermSet &terms, const FaceTermSet::Entry &entry) {
  constexpr double rounding = 1e-9;
  const FaceTermSet::Rows &rows = terms.rows[entry.rows];
  if (rows.squares != 1)
    return 0;
  const MeshFace &face = space.mesh().faces()[entry.face];
  const Element &element = space.element(face.cells[0]);
  const double *row = &terms.numbers[rows.start];
  const double weight = row[face_nodes(element, face.placements[0].face).front()];
  for (int side = 0; side < face.sides(); ++side) {
    const unsigned opposite = opposite_node(element, face.placements[side].face);
    const double on_face = side == 0 ? weight : -weight;
    for (unsigned i = 0; i < element.size(); ++i)
      if (std::abs(*row++ - (i == opposite ? 0 : on_face)) > rounding * std::abs(weight))
        return 0;
  }
  return entry.factor * weight * space.dimension();
}

} // namespace

bool FaceMeans::applies_to(const DiscreteProblem &problem, const FaceTermSet &terms) {
  const Space &space = problem.space();
  const auto &roots = space.mesh().coarse().cells;
  if (space.max_degree() != 1 || space.mesh().has_hanging_faces() ||
      !std::all_of(roots.begin(), roots.end(),
                   [](const auto &cell) { return is_simplex(cell.shape); }))
    return false;
  std::size_t jump_faces = 0;
  for (const FaceBatch &batch : space.face_batches())
    jump_faces += problem.has_jump(batch) ? batch.count() : 0;
  return !parallel::any(
      jump_faces != terms.entries.size() ||
      std::any_of(terms.entries.begin(), terms.entries.end(),
                  [&](const auto &entry) { return jump_factor(space, terms, entry) == 0; }));
}

template <typename Number>
FaceMeans::FaceMeans(const Space &space, const FaceTermSet &terms, const BlockMatrix<Number> &cells)
    : space_(space), partners_(space.size()), inverse_for_averages_(space.size()),
      inverse_for_jumps_(space.size(), 0.0), averaged_(space.size()) {
  const std::size_t n = space.dimension() + 1;
  SALTUS_ASSERT_SIZE(space.size(), n * cells.node_count());
  // The diagonal of the cells' blocks in the basis of the means.
  Buffer<double> diagonal(space.size());
  for (std::size_t index = 0; index < space.size(); ++index) {
    const Number *block = &cells.diagonal()[cells.diagonal_start(index / n)];
    const auto basis = [&](std::size_t node) {
      return node == index % n ? 1.0 - space.dimension() : 1;
    };
    diagonal[index] = 0;
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t j = 0; j < n; ++j)
        diagonal[index] += basis(i) * block[i * n + j] * basis(j);
  }
  add_ghosts(diagonal);
  std::iota(partners_.begin(), partners_.end(), 0);
  // A mean that is its own partner is counted twice.
  for (std::size_t index = 0; index < space.size(); ++index)
    inverse_for_averages_[index] = static_cast<float>(0.5 / diagonal[index]);

  for (const FaceTermSet::Entry &entry : terms.entries) {
    const MeshFace &face = space.mesh().faces()[entry.face];
    std::array<std::uint32_t, 2> means{no_partner, no_partner};
    double stiffness = 0;
    for (int side = 0; side < face.sides(); ++side) {
      means[side] =
          space.unknowns().index(face.cells[side], opposite_node(space.element(face.cells[side]),
                                                                 face.placements[side].face));
      stiffness += diagonal[means[side]];
    }
    // The function with the means 1 and -1 has the jump 2.
    const double jump = face.sides() * jump_factor(space, terms, entry);
    for (int side = 0; side < face.sides(); ++side)
      if (means[side] < space.size()) {
        partners_[means[side]] = means[1 - side];
        inverse_for_averages_[means[side]] =
            face.at_boundary() ? 0 : static_cast<float>(1 / stiffness);
        inverse_for_jumps_[means[side]] = 1 / (jump * jump + stiffness);
      }
  }
}

template <typename Number>
void FaceMeans::expand_means(const Number *in, Number *out) const {
  with_dimension(space_.dimension(), [&](auto dim) {
    constexpr int n = dim() + 1;
    for (std::size_t first = 0; first < space_.size(); first += n) {
      const Number sum = std::accumulate(in + first, in + first + n, Number{0});
#pragma GCC unroll 4
      for (int i = 0; i < n; ++i)
        out[first + i] = sum - dim() * in[first + i];
    }
  });
}

template <typename Number>
void FaceMeans::add_ghosts(Buffer<Number> &values) const {
  values.resize(space_.size() + space_.unknowns().extra_count());
  space_.unknowns().complete(values.data(), values.data() + space_.size());
}

template <typename Number>
void FaceMeans::relax_averages(Number *result, const Number *residual) const {
  Buffer<Number> means(space_.size() + space_.unknowns().extra_count());
  expand_means(residual, means.data());
  add_ghosts(means);
  for (std::size_t i = 0; i < partners_.size(); ++i)
    result[i] = partners_[i] == no_partner
                    ? 0
                    : inverse_for_averages_[i] * (means[i] + means[partners_[i]]);
  expand_means(result, result);
}

void FaceMeans::precondition(const LinearOperator &cycle, Vector &result,
                             const Vector &residual) const {
  const std::size_t n = space_.dimension() + 1;
  const double share = 1.0 / space_.dimension();
  // The inverse of expand_means().
  const auto take_means = [&](const double *in, double *out) {
    for (std::size_t first = 0; first < space_.size(); first += n) {
      const double sum = std::accumulate(in + first, in + first + n, 0.0);
      for (std::size_t i = first; i < first + n; ++i)
        out[i] = share * (sum - in[i]);
    }
  };
  const auto average = [&](const Buffer<double> &means, std::size_t i) {
    return partners_[i] == no_partner ? 0 : (means[i] + means[partners_[i]]) / 2;
  };
  // The cycle may round to single precision, and the penalty is huge: no jump may pass through it.
  residual_means_.resize(space_.size());
  expand_means(residual.data(), residual_means_.data());
  add_ghosts(residual_means_);
  for (std::size_t i = 0; i < partners_.size(); ++i)
    averaged_[i] = average(residual_means_, i);
  take_means(averaged_.data(), averaged_.data());
  cycle.vmult(result, averaged_);

  means_.resize(space_.size());
  take_means(result.data(), means_.data());
  add_ghosts(means_);
  for (std::size_t i = 0; i < partners_.size(); ++i)
    result[i] =
        average(means_, i) +
        inverse_for_jumps_[i] *
            (residual_means_[i] - (partners_[i] == no_partner ? 0 : residual_means_[partners_[i]]));
  expand_means(result.data(), result.data());
}

template FaceMeans::FaceMeans(const Space &, const FaceTermSet &, const BlockMatrix<float> &);
template FaceMeans::FaceMeans(const Space &, const FaceTermSet &, const BlockMatrix<double> &);
template void FaceMeans::relax_averages(float *, const float *) const;
template void FaceMeans::relax_averages(double *, const double *) const;

} // namespace saltus
