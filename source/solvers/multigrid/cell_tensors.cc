#include "cell_tensors.h"

#include <saltus/base/parallel.h>
#include <saltus/operators/assembly/matrix_builder.h>

#include <algorithm>
#include <array>
#include <limits>
#include <numbers>

namespace saltus {
namespace {

using Tensor = std::array<std::array<Pack<>, 3>, 3>;

/// G and r of the cells of a batch. In fewer dimensions, the rest of G is zero.
struct IntegratedCoefficients {
  Tensor diffusion;
  Pack<> reaction;
};

template <typename Number>
IntegratedCoefficients integrate(const Linearization<Number> &linearization, std::size_t batch) {
  const Space &space = linearization.problem().space();
  IntegratedCoefficients sums{{}, 0.0};
  for (auto &row : sums.diffusion)
    row.fill(0.0);
  for (std::size_t b = batch; b < linearization.cells().size(); b += space.cell_batches().size()) {
    const auto &block = linearization.cells()[b];
    if (block.rule == nullptr)
      continue;
    for (std::size_t q = 0; q < (block.uniform ? 1 : block.rule->size()); ++q) {
      const Pack<Number> *next = linearization.data(block) + q * block.stride;
      if (block.values)
        sums.reaction += converted<double>(*next++);
      for (int i = 0; block.gradients && i < space.dimension(); ++i)
        for (int j = i; j < space.dimension(); ++j)
          sums.diffusion[j][i] = sums.diffusion[i][j] += converted<double>(*next++);
    }
  }
  return sums;
}

/// G in coordinates in which the reference simplex is regular: L^T G L, with L L^T the products of
/// that simplex's edges.
Tensor in_regular_simplex(const Tensor &g, int dimension) {
  constexpr double root_3 = std::numbers::sqrt3;
  const std::array<Point, 3> l{
      {{1, 0, 0}, {0.5, root_3 / 2, 0}, {0.5, root_3 / 6, std::numbers::sqrt2 / root_3}}};
  Tensor result = g;
  for (int a = 0; a < dimension; ++a)
    for (int b = a; b < dimension; ++b) {
      Pack<> sum = 0.0;
      for (int i = a; i < dimension; ++i)
        for (int j = b; j < dimension; ++j)
          sum += (l[i][a] * l[j][b]) * g[i][j];
      result[a][b] = result[b][a] = sum;
    }
  return result;
}

Pack<> trace(const Tensor &g) { return g[0][0] + g[1][1] + g[2][2]; }

/// trace(G) trace(G^-1) / dimension^2, by the principal minors of G over its trace.
Pack<> anisotropy(Tensor g, int dimension) {
  const Pack<> scale = 1.0 / max(trace(g), std::numeric_limits<double>::min());
  for (auto &row : g)
    for (Pack<> &entry : row)
      entry *= scale;
  for (int d = dimension; d < 3; ++d)
    g[d][d] = 1.0;
  const auto minor = [&](int i, int j, int k, int l) {
    return g[i][k] * g[j][l] - g[i][l] * g[j][k];
  };
  const Pack<> determinant =
      g[0][0] * minor(1, 2, 1, 2) - g[0][1] * minor(1, 2, 0, 2) + g[0][2] * minor(1, 2, 0, 1);
  Pack<> minors = 0.0;
  for (int d = 0; d < dimension; ++d)
    minors += minor((d + 1) % 3, (d + 2) % 3, (d + 1) % 3, (d + 2) % 3);
  // A smaller determinant counts as this one, so that the ratio stays finite.
  constexpr double singular = 1e-20;
  return max(abs(minors) / (max(determinant, singular) * (1.0 * dimension * dimension)), 1.0);
}

} // namespace

template <typename Number>
CellTensors::CellTensors(const Linearization<Number> &linearization)
    : anisotropies(linearization.problem().space().mesh().owned_count()) {
  // The cosine of the angle between two axes, beyond which the diagonal is a poor stand-in.
  constexpr double greatest_cosine = 0.7;
  // For the slowest wave in a cell, the reaction acts like this share of it in diffusion.
  constexpr double per_wave = 1 / (std::numbers::pi * std::numbers::pi);
  const Space &space = linearization.problem().space();
  const int dimension = space.dimension();
  for (std::size_t b = 0; b < space.cell_batches().size(); ++b) {
    const CellBatch &batch = space.cell_batches()[b];
    const IntegratedCoefficients sums = integrate(linearization, b);
    Tensor g =
        is_simplex(batch.shape()) ? in_regular_simplex(sums.diffusion, dimension) : sums.diffusion;
    const Pack<> numbers = trace(g) / max(sums.reaction, std::numeric_limits<double>::min());
    for (int d = 0; d < dimension; ++d)
      g[d][d] += per_wave * sums.reaction;
    const Pack<> ratios = anisotropy(g, dimension);
    Pack<> excess = 0.0;
    for (int i = 0; i < dimension; ++i)
      for (int j = 0; j < i; ++j)
        excess =
            max(excess, g[i][j] * g[i][j] - greatest_cosine * greatest_cosine * g[i][i] * g[j][j]);
    follow_axes = follow_axes && !is_simplex(batch.shape()) && is_zero(excess);
    for (unsigned lane = 0; lane < batch.count; ++lane) {
      anisotropies[batch[lane]] = static_cast<float>(ratios[lane]);
      greatest_anisotropy = std::max(greatest_anisotropy, ratios[lane]);
      diffusion_number = std::max(diffusion_number, numbers[lane]);
    }
  }
  greatest_anisotropy = parallel::max(greatest_anisotropy);
  diffusion_number = parallel::max(diffusion_number);
  follow_axes = !parallel::any(!follow_axes);
}

namespace {

/// The trapezoidal weights of a line's nodes.
std::vector<double> trapezoidal_weights(const std::vector<double> &line) {
  std::vector<double> weights(line.size(), 0.0);
  for (std::size_t k = 0; k + 1 < line.size(); ++k)
    for (const std::size_t end : {k, k + 1})
      weights[end] += (line[k + 1] - line[k]) / 2;
  return weights;
}

/// For each axis the stiffness along it, and last the mass.
std::vector<DenseMatrix> node_grid_parts(const Element &element) {
  const std::vector<double> &line = element.nodes().line;
  const std::vector<double> weights = trapezoidal_weights(line);
  const std::size_t n = line.size();
  std::vector<DenseMatrix> parts(element.dimension() + 1, {element.size(), element.size()});
  for (std::size_t i = 0; i < element.size(); ++i) {
    double mass = 1;
    for (std::size_t stride = 1; stride < element.size(); stride *= n)
      mass *= weights[i / stride % n];
    parts.back()(i, i) = mass;
    for (std::size_t d = 0, stride = 1; stride < element.size(); ++d, stride *= n)
      if (const std::size_t k = i / stride % n; k + 1 < n) {
        const double conductance = mass / weights[k] / (line[k + 1] - line[k]);
        parts[d](i, i) += conductance;
        parts[d](i + stride, i + stride) += conductance;
        parts[d](i, i + stride) = parts[d](i + stride, i) = -conductance;
      }
  }
  return parts;
}

} // namespace

template <typename Number>
SparseMatrix node_grid_matrix(const Linearization<Number> &linearization,
                              const Unknowns &unknowns) {
  const Space &space = linearization.problem().space();
  const int dimension = space.dimension();
  const Element &element = Element::get(
      hypercube(dimension), unknowns.mesh().owned_count() > 0 ? unknowns.element(0).degree() : 1);
  const std::vector<DenseMatrix> parts = node_grid_parts(element);
  const std::size_t size = element.size();
  MatrixBuilder builder(unknowns);
  std::vector<double> block(size * size);
  for (std::size_t b = 0; b < space.cell_batches().size(); ++b) {
    const CellBatch &batch = space.cell_batches()[b];
    const IntegratedCoefficients sums = integrate(linearization, b);
    for (unsigned lane = 0; lane < batch.count; ++lane) {
      std::fill(block.begin(), block.end(), 0.0);
      for (int d = 0; d <= dimension; ++d) {
        const double factor = (d < dimension ? sums.diffusion[d][d] : sums.reaction)[lane];
#pragma omp simd
        for (std::size_t i = 0; i < block.size(); ++i)
          block[i] += factor * parts[d].entries[i];
      }
      builder.add(batch[lane], batch[lane], block.data(), size, 1);
    }
  }
  const double end_weight = trapezoidal_weights(element.nodes().line).front();
  for (const auto &face : linearization.flux_faces()) {
    // A face's data begin with its consistency and symmetry.
    Pack<> transfer = 0.0;
    for (std::size_t q = 0; q < (face.uniform ? 1 : face.rule->size()); ++q)
      transfer += converted<double>(linearization.data(face)[2 + q * face.stride]);
    for (unsigned lane = 0; lane < face.batch->count(); ++lane) {
      std::fill(block.begin(), block.end(), 0.0);
      for (const unsigned i : face_nodes(element, face.batch->placements[0].face))
        block[i * (size + 1)] = transfer[lane] * parts.back()(i, i) / end_weight;
      builder.add(face.batch->sides[0][lane], face.batch->sides[0][lane], block.data(), size, 1);
    }
  }
  return builder.finish();
}

template CellTensors::CellTensors(const Linearization<float> &);
template CellTensors::CellTensors(const Linearization<double> &);
template SparseMatrix node_grid_matrix(const Linearization<float> &, const Unknowns &);
template SparseMatrix node_grid_matrix(const Linearization<double> &, const Unknowns &);

} // namespace saltus
