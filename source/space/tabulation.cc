#include <saltus/space/tabulation.h>

#include <saltus/base/assertions.h>

#include <algorithm>
#include <tuple>

namespace saltus {
namespace {

using Extents = std::array<unsigned, 3>;

/// The strides of an array without gaps, first index fastest.
Extents packed_strides(const Extents &extents) { return {1, extents[0], extents[0] * extents[1]}; }

/// Adds to `chain` the sweep of `matrix` along `axis`, and its transpose.
template <typename Chain>
void append(Chain &chain, const DenseMatrix &matrix, int axis, const Extents &extents,
            const Extents &from, const Extents &to) {
  int inner = axis == 0 ? 1 : 0;
  int outer = axis == 2 ? 1 : 2;
  if (extents[inner] == 1)
    std::swap(inner, outer);
  const Strides in{from[axis], from[inner], from[outer]};
  const Strides out{to[axis], to[inner], to[outer]};
  chain.forward.emplace_back(matrix, in, out, extents[inner], extents[outer]);
  chain.backward.emplace(chain.backward.begin(), transposed(matrix), out, in, extents[inner],
                         extents[outer]);
}

/// Shared by all tabulations, so that it stays in the cache.
template <typename Number>
Packs<Number> scratch;

} // namespace

template <typename Number>
const Tabulation<Number> &Tabulation<Number>::get(const Element &element,
                                                  const QuadratureRule &rule,
                                                  std::optional<Placement> placement) {
  using Key = std::tuple<const Element *, const QuadratureRule *, std::uint32_t>;
  struct Recent {
    Key key;
    const Tabulation *tabulation = nullptr;
  };
  static std::map<Key, Tabulation> all;
  // This is called for each batch, so a direct-mapped cache with Fibonacci hashing spares the map.
  constexpr unsigned slot_bits = 10;
  constexpr std::uint64_t golden_multiplier = 0x9e3779b97f4a7c15U;
  static std::array<Recent, 1U << slot_bits> recent;

  const std::uint32_t code = placement ? placement->code() : 0;
  const Key key{&element, &rule, code};
  const std::uint64_t hash = (reinterpret_cast<std::uintptr_t>(&element) * 31 +
                              reinterpret_cast<std::uintptr_t>(&rule) + code) *
                             golden_multiplier;
  Recent &slot = recent[hash >> (64 - slot_bits)];
  if (slot.key != key)
    slot = {key, &all.try_emplace(key, element, rule, placement).first->second};
  return *slot.tabulation;
}

template <typename Number>
Tabulation<Number>::Tabulation(const Element &element, const QuadratureRule &rule,
                               std::optional<Placement> placement)
    : element_(element), rule_(rule), points_(rule.points) {
  SALTUS_ASSERT(rule.shape == (placement ? face_shape(element.shape()) : element.shape()));
  const int dimension = element.dimension();
  const AffineMap map = placement ? placement->map_to_cell(element.shape())
                                  : AffineMap{{}, {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}};
  std::transform(points_.begin(), points_.end(), points_.begin(), map);
  const bool tensor = !is_simplex(element.shape());
  scratch_size_ = 1;
  for (int d = 0; tensor && d < dimension; ++d) {
    lines_[d] = {map.origin[d]};
    unsigned stride = 1;
    for (int a = 0; a < dimension_of(rule.shape); ++a, stride *= rule.line.size())
      if (map.axes[a][d] != 0) {
        point_strides_[d] = stride;
        lines_[d] = rule.line;
        for (double &x : lines_[d])
          x = map.origin[d] + x * map.axes[a][d];
      }
    scratch_size_ *= std::max<std::size_t>(lines_[d].size(), element.degree() + 1);
  }
  scratch<Number>.resize(std::max(scratch<Number>.size(), 2 * scratch_size_));

  for (int field = 0; field <= dimension; ++field) {
    from_values_[field] = tensor && field > 0 && lines_[field - 1].size() == element.degree() + 1U;
    chains_.push_back(from_values_[field] ? make_collocation(field - 1)
                                          : make_chain(factors(field)));
  }
}

template <typename Number>
auto Tabulation<Number>::factors(int field) const -> Factors {
  if (is_simplex(element_.shape()))
    return {element_.table(points_, field - 1)};
  Factors result;
  for (int d = 0; d < element_.dimension(); ++d)
    result.push_back(lagrange_table(element_.nodes().line, lines_[d], d == field - 1));
  return result;
}

template <typename Number>
auto Tabulation<Number>::make_chain(const Factors &factors) const -> Chain {
  Extents extents{1, 1, 1};
  std::vector<int> axes;
  for (std::size_t d = 0; d < factors.size(); ++d) {
    extents[d] = factors[d].columns;
    axes.push_back(static_cast<int>(d));
  }
  // A face's normal direction goes first: it leaves the least work for the others.
  std::stable_sort(axes.begin(), axes.end(),
                   [&](int a, int b) { return factors[a].rows < factors[b].rows; });
  Chain chain;
  for (const int axis : axes) {
    const Extents from = packed_strides(extents);
    extents[axis] = factors[axis].rows;
    const bool last = axis == axes.back() && !is_simplex(element_.shape());
    append(chain, factors[axis], axis, extents, from,
           last ? point_strides_ : packed_strides(extents));
  }
  return chain;
}

template <typename Number>
auto Tabulation<Number>::make_collocation(int axis) const -> Chain {
  Extents extents{1, 1, 1};
  for (int d = 0; d < element_.dimension(); ++d)
    extents[d] = lines_[d].size();
  Chain chain;
  append(chain, lagrange_table(lines_[axis], lines_[axis], true), axis, extents, point_strides_,
         point_strides_);
  return chain;
}

template <typename Number>
void Tabulation<Number>::run(const std::vector<Sweep<Number>> &sweeps, const Pack<Number> *in,
                             Pack<Number> *out, bool adding) const {
  // There is one sweep for each direction at most, so two arrays lie between them.
  SALTUS_ASSERT(!sweeps.empty() && sweeps.size() <= 3);
  SALTUS_ASSERT(scratch<Number>.size() >= (sweeps.size() - 1) * scratch_size_);
  Pack<Number> *between = scratch<Number>.data();
  for (auto sweep = sweeps.begin(); sweep + 1 != sweeps.end(); ++sweep, between += scratch_size_) {
    sweep->set(in, between);
    in = between;
  }
  if (adding)
    sweeps.back().add(in, out);
  else
    sweeps.back().set(in, out);
}

template <typename Number>
void Tabulation<Number>::evaluate(const Pack<Number> *unknowns, Pack<Number> *fields,
                                  bool gradients) const {
  const std::size_t count = gradients ? chains_.size() : 1;
  for (std::size_t field = 0; field < count; ++field)
    run(chains_[field].forward, from_values_[field] ? fields : unknowns,
        fields + field * rule_.size(), false);
}

template <typename Number>
void Tabulation<Number>::integrate(Pack<Number> *fields, Pack<Number> *unknowns,
                                   bool gradients) const {
  const std::size_t count = gradients ? chains_.size() : 1;
  for (std::size_t field = 1; field < count; ++field)
    if (from_values_[field])
      run(chains_[field].backward, fields + field * rule_.size(), fields, true);
  for (std::size_t field = 0; field < count; ++field)
    if (!from_values_[field])
      run(chains_[field].backward, fields + field * rule_.size(), unknowns, field > 0);
}

template <typename Number>
void Tabulation<Number>::add_products(int field_a, int field_b, const Pack<Number> *weights,
                                      Pack<Number> *sums) const {
  SALTUS_ASSERT_INDEX(field_a, chains_.size());
  SALTUS_ASSERT_INDEX(field_b, chains_.size());
  Chain &chain = products_[std::minmax(field_a, field_b)];
  if (chain.backward.empty()) {
    Factors product = factors(field_a);
    const Factors other = factors(field_b);
    for (std::size_t d = 0; d < product.size(); ++d)
      for (std::size_t i = 0; i < product[d].entries.size(); ++i)
        product[d].entries[i] *= other[d].entries[i];
    chain = make_chain(product);
  }
  run(chain.backward, weights, sums, true);
}

template class Tabulation<float>;
template class Tabulation<double>;

} // namespace saltus
