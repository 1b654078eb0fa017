#pragma once

#include <saltus/operators/kernels/linearization.h>

/// What a linearization does at the quadrature points. In place, it turns a function's values and
/// reference derivatives, as from Tabulation::evaluate(), into the factors of the test function's.
namespace saltus {

template <int dim, typename Number>
void apply_on_cells(const typename Linearization<Number>::Block &block, const Pack<Number> *data,
                    const QuadratureRule &rule, Pack<Number> *at_points) {
  using P = Pack<Number>;
  const std::size_t count = rule.size();
  const std::size_t stride = block.uniform ? 0 : block.stride;
  const bool uniform = block.uniform;
  const bool values = block.values;
  const bool gradients = block.gradients;
  const bool mixed = block.mixed;
  const bool has_lower = block.lower;
  const double *weights = rule.weights.data();
  for (std::size_t q = 0; q < count; ++q) {
    const P *next = data + q * stride;
    const Number weight = uniform ? static_cast<Number>(weights[q]) : Number{1};
    const P u = at_points[q] * weight;
    P value = values ? *next++ * u : P(Number{0});
    if (gradients) {
      std::array<P, dim> gradient;
      std::array<P, dim> flux;
#pragma GCC unroll 3
      for (int a = 0; a < dim; ++a) {
        gradient[a] = at_points[(a + 1) * count + q] * weight;
        flux[a] = Number{0};
      }
      const P *lower = next + dim * (dim + 1) / 2;
#pragma GCC unroll 3
      for (int a = 0; a < dim; ++a) {
        flux[a] += *next++ * gradient[a];
#pragma GCC unroll 3
        for (int b = a + 1; b < dim; ++b) {
          flux[b] += (has_lower ? *lower++ : *next) * gradient[a];
          flux[a] += *next++ * gradient[b];
        }
      }
#pragma GCC unroll 3
      for (int a = 0; a < dim; ++a) {
        if (mixed) {
          flux[a] += lower[a] * u;
          value += lower[dim + a] * gradient[a];
        }
        at_points[(a + 1) * count + q] = flux[a];
      }
    }
    at_points[q] = value;
  }
}

/// For each side, the change of a term at one point, from its derivatives by the traces of all
/// sides.
template <int dim, int sides, typename Number>
std::array<Pack<Number>, 2>
apply_trace_derivatives(const Pack<Number> *derivatives, std::size_t count, std::size_t q,
                        const std::array<Pack<Number> *, 2> &at_points) {
  std::array<Pack<Number>, 2> side_terms{Number{0}, Number{0}};
  for (int test = 0; test < sides; ++test)
    for (int trial = 0; trial < sides; ++trial)
      for (int component = 0; component <= dim; ++component)
        side_terms[test] += *derivatives++ * at_points[trial][component * count + q];
  return side_terms;
}

template <int dim, int sides, bool has_side_terms, typename Number>
void apply_on_faces(const typename Linearization<Number>::Block &block, const Pack<Number> *data,
                    const QuadratureRule &rule,
                    const std::array<Pack<Number> *, 2> &sides_at_points) {
  using P = Pack<Number>;
  const std::size_t count = rule.size();
  const std::size_t stride = block.uniform ? 0 : block.stride;
  const bool uniform = block.uniform;
  const bool gradients = block.gradients;
  const bool mixed = block.mixed;
  const double *weights = rule.weights.data();
  const std::array<P *, 2> at_points = sides_at_points;
  const P consistency = data[consistency_weight];
  const P symmetry = data[symmetry_weight];
  for (std::size_t q = 0; q < count; ++q) {
    const P *next = data + face_header_size + q * stride;
    const Number weight = uniform ? static_cast<Number>(weights[q]) : Number{1};
    const P other = sides == 2 ? at_points[1][q] : P(Number{0});
    const P jump = at_points[0][q] - other;
    // The side terms, and then the symmetry terms along each axis.
    std::array<std::array<P, 2>, 1 + dim> extra;
    if constexpr (has_side_terms) {
      constexpr int group = sides * sides * (dim + 1);
      const P *last = next + block.stride - group;
      extra[0] = apply_trace_derivatives<dim, sides>(last, count, q, at_points);
      for (int a = 0; block.symmetry_terms && a < dim; ++a)
        extra[1 + a] =
            apply_trace_derivatives<dim, sides>(last - (dim - a) * group, count, q, at_points);
    }
    P flux = next[0] * jump;
    if constexpr (sides == 2)
      flux += next[1] * other;
    if (gradients) {
      const P *conormals = next + sides;
      const P of_conormal = -symmetry * jump * weight;
      const P of_conormal_derivative = -symmetry * (at_points[0][q] + other) * weight;
      P diffusive = Number{0};
#pragma GCC unroll 6
      for (int i = 0; i < sides * dim; ++i) {
        P &derivative = at_points[i / dim][(i % dim + 1) * count + q];
        diffusive += conormals[i] * derivative;
        derivative =
            mixed ? conormals[i] * of_conormal + conormals[sides * dim + i] * of_conormal_derivative
                  : conormals[i] * of_conormal;
      }
      flux -= consistency * diffusive;
    }
    at_points[0][q] = flux * weight;
    if constexpr (sides == 2)
      at_points[1][q] = -flux * weight;
    if constexpr (has_side_terms)
      for (int side = 0; side < sides; ++side)
        for (int component = 0; component <= (block.symmetry_terms ? dim : 0); ++component)
          at_points[side][component * count + q] += extra[component][side] * weight;
  }
}

} // namespace saltus
