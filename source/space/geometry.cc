#include <saltus/base/assertions.h>
#include <saltus/space/geometry.h>
#include <saltus/space/transpose.h>

#include <limits>
#include <numbers>

namespace saltus {
namespace {

/// Replaces a matrix by its inverse, and returns its determinant.
template <int dim>
Pack<> invert(Pack<> *m) {
  if constexpr (dim == 1) {
    return std::exchange(m[0], 1.0 / m[0]);
  } else if constexpr (dim == 2) {
    const Pack<> determinant = m[0] * m[3] - m[1] * m[2];
    const Pack<> factor = 1.0 / determinant;
    const std::array result{m[3] * factor, -m[1] * factor, -m[2] * factor, m[0] * factor};
    std::copy(result.begin(), result.end(), m);
    return determinant;
  } else {
    std::array<Pack<>, 9> adjugate;
#pragma GCC unroll 3
    for (int i = 0; i < 3; ++i)
#pragma GCC unroll 3
      for (int j = 0; j < 3; ++j)
        adjugate[3 * j + i] = m[(i + 1) % 3 * 3 + (j + 1) % 3] * m[(i + 2) % 3 * 3 + (j + 2) % 3] -
                              m[(i + 1) % 3 * 3 + (j + 2) % 3] * m[(i + 2) % 3 * 3 + (j + 1) % 3];
    const Pack<> determinant = m[0] * adjugate[0] + m[1] * adjugate[3] + m[2] * adjugate[6];
    const Pack<> factor = 1.0 / determinant;
    for (int i = 0; i < 9; ++i)
      m[i] = adjugate[i] * factor;
    return determinant;
  }
}

/// The outer normal of a reference face, times its area over that of the face's own reference cell.
Point reference_normal(Shape shape, int face) {
  Point normal{};
  if (!is_simplex(shape))
    normal[face / 2] = face % 2 == 0 ? -1 : 1;
  else if (face > 0)
    normal[face - 1] = -1;
  else
    normal = {1, 1, 1};
  return normal;
}

/// Multiplies the vector at each of `count` points, stored by components, with that point's matrix
/// or its transpose. `stride` is `dim`, or 0 if all points share one matrix.
template <int dim, bool transpose>
void multiply_at_points(const Pack<> *matrices, std::size_t stride, std::size_t count,
                        Pack<> *vectors) {
  SALTUS_ASSERT(stride == 0 || stride == dim);
  for (std::size_t q = 0; q < count; ++q) {
    const Pack<> *matrix = matrices + q * stride * dim;
    std::array<Pack<>, dim> in;
#pragma GCC unroll 3
    for (int j = 0; j < dim; ++j)
      in[j] = vectors[j * count + q];
#pragma GCC unroll 3
    for (int i = 0; i < dim; ++i) {
      Pack<> sum = 0.0;
#pragma GCC unroll 3
      for (int j = 0; j < dim; ++j)
        sum += matrix[transpose ? j * dim + i : i * dim + j] * in[j];
      vectors[i * count + q] = sum;
    }
  }
}

} // namespace

void Geometry::reinit(const CellBatch &batch, const QuadratureRule &rule,
                      std::optional<Placement> placement) {
  SALTUS_ASSERT(batch.element != nullptr);
  SALTUS_ASSERT_SIZE(batch.element->dimension(), dimension_);
  cells_ = batch;
  element_ = batch.element;
  rule_ = &rule;
  placement_ = placement;
  with_dimension(dimension_, [&](auto dim) {
    map_points<dim()>(batch);
    compute_weights_and_normals<dim()>();
  });
  radial_factors_.resize(is_radial() ? size() : 0);
  for (std::size_t q = 0; q < radial_factors_.size(); ++q) {
    const Pack<> radius = abs(x_[q]);
    radial_factors_[q] = 2 * std::numbers::pi * radius * (radial_power_ == 2 ? 2.0 * radius : 1.0);
    weights_[q] *= radial_factors_[q];
  }
}

template <int dim>
void Geometry::map_points(const CellBatch &batch) {
  const std::size_t count = size();
  const unsigned per_direction = batch.map != nullptr ? batch.map->size() : dim + 1;
  std::array<const double *, lanes> sources;
  for (unsigned lane = 0; lane < lanes; ++lane)
    sources[lane] = mapping_.data(batch[lane]);
  nodes_.resize(std::size_t{dim} * per_direction);
  load_transposed(nodes_.size(), sources.data(), nodes_.data());

  const std::size_t jacobians = batch.map != nullptr ? count : 1;
  inverse_stride_ = batch.map != nullptr ? dim : 0;
  x_.resize(dim * count);
  inverse_.resize(jacobians * dim * dim);
  for (std::size_t d = 0; d < dim; ++d) {
    Pack<> *x = &x_[d * count];
    if (batch.map == nullptr) {
      const Pack<> origin = nodes_[d];
      std::array<Pack<>, dim> row;
      for (std::size_t a = 0; a < dim; ++a)
        inverse_[d * dim + a] = row[a] = nodes_[(a + 1) * dim + d];
      const Point *references = tabulation().points().data();
      for (std::size_t q = 0; q < count; ++q) {
        Pack<> sum = origin;
#pragma GCC unroll 3
        for (int a = 0; a < dim; ++a)
          sum += references[q][a] * row[a];
        x[q] = sum;
      }
      continue;
    }
    // Differences from one node lose no digits on a small cell far from the origin.
    Pack<> *nodes = &nodes_[d * per_direction];
    const Pack<> origin = nodes[0];
    for (unsigned i = 0; i < per_direction; ++i)
      nodes[i] -= origin;
    fields_.resize((dim + 1) * count);
    tabulation(batch.map).evaluate(nodes, fields_.data());
    for (std::size_t q = 0; q < count; ++q) {
      x[q] = origin + fields_[q];
      for (std::size_t a = 0; a < dim; ++a)
        inverse_[(q * dim + d) * dim + a] = fields_[(a + 1) * count + q];
    }
  }
  // So far, `inverse_` holds the Jacobians themselves.
  determinants_.resize(jacobians);
  for (std::size_t q = 0; q < jacobians; ++q)
    determinants_[q] = invert<dim>(&inverse_[q * dim * dim]);
}

template <int dim>
void Geometry::compute_weights_and_normals() {
  const std::size_t count = size();
  weights_.resize(count);
  normals_.resize(dim * count);
  const Point outer = placement_ ? reference_normal(element_->shape(), placement_->face) : Point{};
  Pack<> scale = 0.0;
  std::array<Pack<>, dim> normal{};
  for (unsigned q = 0; q < count; ++q) {
    // On an affine cell, the first point's scale and normal serve all.
    if (q < determinants_.size()) {
      scale = abs(determinants_[q]);
      if (placement_) {
        Pack<> square = 0.0;
        for (int d = 0; d < dim; ++d) {
          normal[d] = 0.0;
          for (int a = 0; a < dim; ++a)
            normal[d] += outer[a] * inverse(a, d, q);
          square += normal[d] * normal[d];
        }
        const Pack<> length = sqrt(square);
        scale *= length;
        for (Pack<> &component : normal)
          component /= length;
      }
    }
    weights_[q] = scale * rule_->weights[q];
    if (placement_)
      for (int d = 0; d < dim; ++d)
        normals_[d * count + q] = normal[d];
  }
}

Pack<> Geometry::depth(unsigned q) const {
  const Shape shape = element_->shape();
  const Point outer = reference_normal(shape, placement_->face);
  Pack<> inverse_length = 0.0;
  for (int d = 0; d < dimension_; ++d)
    for (int a = 0; a < dimension_; ++a)
      inverse_length += outer[a] * inverse(a, d, q) * normal(d)[q];
  return reference_centre(shape)[0] / inverse_length;
}

void Geometry::bind(Arguments &arguments, Variable first) const {
  for (int d = 0; d < dimension_; ++d)
    arguments.set(first + d, numbers(x(d)));
}

void Geometry::move_inside() {
  // Enough to get past the rounding of a mesh file's coordinates, and too little to matter.
  constexpr double fraction_of_cell = 1e-9;
  constexpr double rounding = 8 * std::numeric_limits<double>::epsilon();
  for (unsigned q = 0; q < size(); ++q) {
    Pack<> inverse_length = 0.0;
    Pack<> magnitude = 0.0;
    for (int d = 0; d < dimension_; ++d) {
      magnitude += abs(x(d)[q] * normal(d)[q]);
      for (int a = 0; a < dimension_; ++a)
        inverse_length += abs(inverse(a, d, q) * normal(d)[q]);
    }
    const Pack<> distance = fraction_of_cell / inverse_length + rounding * magnitude;
    for (int d = 0; d < dimension_; ++d)
      x_[std::size_t{size()} * d + q] -= distance * normal(d)[q];
  }
}

void Geometry::evaluate(const VectorReader<double> &function, Packs<> &fields,
                        bool gradients) const {
  nodes_.resize(element_->size());
  fields.resize(std::size_t{size()} * (dimension_ + 1));
  function.gather(cells_, nodes_.data());
  tabulation().evaluate(nodes_.data(), fields.data(), gradients);
  if (gradients)
    push_forward(&fields[size()]);
}

void Geometry::push_forward(Pack<> *gradients) const {
  with_dimension(dimension_, [&](auto dim) {
    multiply_at_points<dim(), true>(inverse_.data(), inverse_stride_, size(), gradients);
  });
}

void Geometry::pull_back(Pack<> *vectors) const {
  with_dimension(dimension_, [&](auto dim) {
    multiply_at_points<dim(), false>(inverse_.data(), inverse_stride_, size(), vectors);
  });
}

} // namespace saltus
