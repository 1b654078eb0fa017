#pragma once

#include <saltus/operators/kernels/linearization.h>

/// What a linearization does at the quadrature points: it turns a function's fields, as from
/// Tabulation::evaluate(), into the fields to integrate.
namespace saltus {

template <int dim, typename Number>
void apply_on_cells(const typename Linearization<Number>::Block &block, const Pack<Number> *data,
                    const Rule &rule, Pack<Number> *fields) {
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
    const P u = fields[q] * weight;
    P value = values ? *next++ * u : P(Number{0});
    if (gradients) {
      std::array<P, dim> gradient;
      std::array<P, dim> flux;
#pragma GCC unroll 3
      for (int a = 0; a < dim; ++a) {
        gradient[a] = fields[(a + 1) * count + q] * weight;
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
        fields[(a + 1) * count + q] = flux[a];
      }
    }
    fields[q] = value;
  }
}

/// The drift of each side at one point, from its derivatives by the fields of all sides.
template <int dim, int sides, typename Number>
std::array<Pack<Number>, 2> drifts_at(const Pack<Number> *derivatives, std::size_t count,
                                      std::size_t q, const std::array<Pack<Number> *, 2> &fields) {
  std::array<Pack<Number>, 2> drifts{Number{0}, Number{0}};
  for (int test = 0; test < sides; ++test)
    for (int trial = 0; trial < sides; ++trial)
      for (int field = 0; field <= dim; ++field)
        drifts[test] += *derivatives++ * fields[trial][field * count + q];
  return drifts;
}

template <int dim, int sides, bool has_drifts, typename Number>
void apply_on_faces(const typename Linearization<Number>::Block &block, const Pack<Number> *data,
                    const Rule &rule, const std::array<Pack<Number> *, 2> &side_fields) {
  using P = Pack<Number>;
  const std::size_t count = rule.size();
  const std::size_t stride = block.uniform ? 0 : block.stride;
  const bool uniform = block.uniform;
  const bool gradients = block.gradients;
  const bool mixed = block.mixed;
  const double *weights = rule.weights.data();
  const std::array<P *, 2> fields = side_fields;
  const P consistency = data[0];
  const P symmetry = data[1];
  for (std::size_t q = 0; q < count; ++q) {
    const P *next = data + 2 + q * stride;
    const Number weight = uniform ? static_cast<Number>(weights[q]) : Number{1};
    const P other = sides == 2 ? fields[1][q] : P(Number{0});
    const P jump = fields[0][q] - other;
    // The drifts, and then the twists along each axis.
    std::array<std::array<P, 2>, 1 + dim> extra;
    if constexpr (has_drifts) {
      constexpr int group = sides * sides * (dim + 1);
      const P *last = next + block.stride - group;
      extra[0] = drifts_at<dim, sides>(last, count, q, fields);
      for (int a = 0; block.twists && a < dim; ++a)
        extra[1 + a] = drifts_at<dim, sides>(last - (dim - a) * group, count, q, fields);
    }
    P flux = next[0] * jump;
    if constexpr (sides == 2)
      flux += next[1] * other;
    if (gradients) {
      const P *conormals = next + sides;
      const P of_conormal = -symmetry * jump * weight;
      const P of_bend = -symmetry * (fields[0][q] + other) * weight;
      P diffusive = Number{0};
#pragma GCC unroll 6
      for (int i = 0; i < sides * dim; ++i) {
        P &derivative = fields[i / dim][(i % dim + 1) * count + q];
        diffusive += conormals[i] * derivative;
        derivative = mixed ? conormals[i] * of_conormal + conormals[sides * dim + i] * of_bend
                           : conormals[i] * of_conormal;
      }
      flux -= consistency * diffusive;
    }
    fields[0][q] = flux * weight;
    if constexpr (sides == 2)
      fields[1][q] = -flux * weight;
    if constexpr (has_drifts)
      for (int side = 0; side < sides; ++side)
        for (int field = 0; field <= (block.twists ? dim : 0); ++field)
          fields[side][field * count + q] += extra[field][side] * weight;
  }
}

} // namespace saltus
