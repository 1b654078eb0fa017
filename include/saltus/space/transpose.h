#pragma once

#include <saltus/space/simd.h>

#include <cstring>
#include <utility>

/// Copies between one array for each lane and an array of packs, by transposing in registers.
namespace saltus {
namespace detail {

template <typename Number, unsigned width>
using Lanes = typename NativeVector<Number, width>::Type;

#if __has_builtin(__builtin_shufflevector)
constexpr bool can_shuffle = true;

/// Within each group of four lanes, picks the given lanes of a (0 to 3) and b (4 to 7).
template <int p0, int p1, int p2, int p3, typename Native, std::size_t... i>
inline Native pick(Native a, Native b, std::index_sequence<i...> /*lanes*/) {
  constexpr std::array<std::size_t, 4> p{p0, p1, p2, p3};
  return __builtin_shufflevector(a, b, (i / 4 * 4 + p[i % 4] % 4 + p[i % 4] / 4 * sizeof...(i))...);
}

/// The lanes of `low`, followed by those of `high`.
template <typename Native, std::size_t... i>
inline auto joined(Native low, Native high, std::index_sequence<i...> /*lanes*/) {
  return __builtin_shufflevector(low, high, i...);
}

/// As many lanes of `whole` as the sequence has, from `first` on.
template <std::size_t first, typename Native, std::size_t... i>
inline auto part(Native whole, std::index_sequence<i...> /*lanes*/) {
  return __builtin_shufflevector(whole, whole, (first + i)...);
}

/// Swaps the odd runs of `run` lanes in a with the even ones in b.
template <std::size_t run, typename Native, std::size_t... i>
[[gnu::always_inline]] inline void swap_runs(Native &a, Native &b,
                                             std::index_sequence<i...> /*lanes*/) {
  constexpr std::size_t n = sizeof...(i);
  const Native even = __builtin_shufflevector(a, b, (i & run ? n + i - run : i)...);
  b = __builtin_shufflevector(a, b, (i & run ? n + i : i + run)...);
  a = even;
}
#else
constexpr bool can_shuffle = false;
// Declared only, so that the discarded branches below compile.
template <std::size_t, typename Native, typename Sequence>
void swap_runs(Native &, Native &, Sequence);
template <int, int, int, int, typename Native, typename Sequence>
Native pick(Native, Native, Sequence);
template <std::size_t, typename Native, typename Sequence>
Native part(Native, Sequence);
#endif

/// Transposes as many registers as they have lanes.
template <unsigned width, unsigned run = 1, typename Native>
[[gnu::always_inline]] inline void transpose_square(Native *rows) {
  if constexpr (run < width) {
#pragma GCC unroll 16
    for (unsigned i = 0; i < width; ++i)
      if ((i & run) == 0)
        swap_runs<run>(rows[i], rows[i + run], std::make_index_sequence<width>());
    transpose_square<width, 2 * run>(rows);
  }
}

/// Transposes the 4 x 4 blocks of four rows.
template <unsigned width, typename Native>
inline void transpose_blocks(Native &a, Native &b, Native &c, Native &d) {
  constexpr std::make_index_sequence<width> all;
  const Native even_ab = pick<0, 4, 2, 6>(a, b, all);
  const Native odd_ab = pick<1, 5, 3, 7>(a, b, all);
  const Native even_cd = pick<0, 4, 2, 6>(c, d, all);
  const Native odd_cd = pick<1, 5, 3, 7>(c, d, all);
  a = pick<0, 1, 4, 5>(even_ab, even_cd, all);
  b = pick<0, 1, 4, 5>(odd_ab, odd_cd, all);
  c = pick<2, 3, 6, 7>(even_ab, even_cd, all);
  d = pick<2, 3, 6, 7>(odd_ab, odd_cd, all);
}

/// Four entries from every fourth array.
template <typename Number, unsigned width>
inline Lanes<Number, width> load_row(const Number *const *arrays, std::size_t first) {
  if constexpr (width == 4) {
    Lanes<Number, 4> row;
    std::memcpy(&row, arrays[0] + first, sizeof row);
    return row;
  } else {
    return joined(load_row<Number, width / 2>(arrays, first),
                  load_row<Number, width / 2>(arrays + width / 2, first),
                  std::make_index_sequence<width>());
  }
}

/// The inverse of load_row().
template <typename Number, unsigned width>
inline void store_row(Lanes<Number, width> row, Number *const *arrays, std::size_t first) {
  if constexpr (width == 4) {
    std::memcpy(arrays[0] + first, &row, sizeof row);
  } else {
    constexpr std::make_index_sequence<width / 2> half;
    store_row<Number, width / 2>(part<0>(row, half), arrays, first);
    store_row<Number, width / 2>(part<width / 2>(row, half), arrays + width / 2, first);
  }
}

/// store_row(), which adds to the arrays if `adding`.
template <bool adding, typename Number, unsigned width>
inline void update_row(Lanes<Number, width> row, Number *const *arrays, std::size_t first) {
  if constexpr (adding)
    row += load_row<Number, width>(arrays, first);
  store_row<Number, width>(row, arrays, first);
}

/// Entries `first` onwards of one register's worth of arrays, into one part of the packs.
template <typename Number, unsigned width, unsigned n = register_lanes<Number>>
[[gnu::always_inline]] inline void load_square(const Number *const *arrays, std::size_t first,
                                               Pack<Number, width> *packs, unsigned part) {
  Lanes<Number, n> rows[n];
#pragma GCC unroll 16
  for (unsigned k = 0; k < n; ++k)
    std::memcpy(&rows[k], arrays[k] + first, sizeof rows[k]);
  transpose_square<n>(rows);
#pragma GCC unroll 16
  for (unsigned k = 0; k < n; ++k)
    packs[first + k].data[part] = rows[k];
}

/// The inverse of load_square(), which adds to the arrays if `adding`.
template <bool adding, typename Number, unsigned width, unsigned n = register_lanes<Number>>
[[gnu::always_inline]] inline void store_square(const Pack<Number, width> *packs, unsigned part,
                                                Number *const *arrays, std::size_t first) {
  Lanes<Number, n> rows[n];
#pragma GCC unroll 16
  for (unsigned k = 0; k < n; ++k)
    rows[k] = packs[first + k].data[part];
  transpose_square<n>(rows);
#pragma GCC unroll 16
  for (unsigned k = 0; k < n; ++k) {
    Lanes<Number, n> entries{};
    if constexpr (adding)
      std::memcpy(&entries, arrays[k] + first, sizeof entries);
    entries = adding ? entries + rows[k] : rows[k];
    std::memcpy(arrays[k] + first, &entries, sizeof entries);
  }
}

} // namespace detail

// Loading and storing go by whole squares of registers, and then by groups of four entries. The
// last group may overlap those before.

/// packs[i][lane] = arrays[lane][i] for i < count. Every lane needs an array.
template <typename Number, unsigned width>
inline void load_transposed(std::size_t count, const Number *const *arrays,
                            Pack<Number, width> *packs) {
  constexpr unsigned n = register_lanes<Number>;
  if constexpr (detail::can_shuffle && n >= 4) {
    if (count >= 4) {
      for (unsigned part = 0; part < width / n; ++part, arrays += n) {
        std::size_t i = 0;
        for (; i + n <= count; i += n)
          detail::load_square(arrays, i, packs, part);
        for (; i < count; i += 4) {
          const std::size_t first = std::min(i, count - 4);
          auto a = detail::load_row<Number, n>(arrays, first);
          auto b = detail::load_row<Number, n>(arrays + 1, first);
          auto c = detail::load_row<Number, n>(arrays + 2, first);
          auto d = detail::load_row<Number, n>(arrays + 3, first);
          detail::transpose_blocks<n>(a, b, c, d);
          packs[first].data[part] = a;
          packs[first + 1].data[part] = b;
          packs[first + 2].data[part] = c;
          packs[first + 3].data[part] = d;
        }
      }
      return;
    }
  }
  for (std::size_t i = 0; i < count; ++i)
    for (unsigned lane = 0; lane < width; ++lane)
      packs[i][lane] = arrays[lane][i];
}

/// arrays[lane][i] = packs[i][lane], or += if `adding`, for i < count. Every lane needs an array.
template <bool adding, typename Number, unsigned width>
inline void store_transposed(std::size_t count, const Pack<Number, width> *packs,
                             Number *const *arrays) {
  constexpr unsigned n = register_lanes<Number>;
  if constexpr (detail::can_shuffle && n >= 4) {
    if (count >= 4) {
      for (unsigned part = 0; part < width / n; ++part, arrays += n) {
        std::size_t i = 0;
        for (; i + n <= count; i += n)
          detail::store_square<adding>(packs, part, arrays, i);
        for (; i < count; i += 4) {
          const std::size_t first = std::min(i, count - 4);
          const auto unless_added = [&](std::size_t k) {
            return adding && k < i ? detail::Lanes<Number, n>{} : packs[k].data[part];
          };
          auto a = unless_added(first);
          auto b = unless_added(first + 1);
          auto c = unless_added(first + 2);
          auto d = packs[first + 3].data[part];
          detail::transpose_blocks<n>(a, b, c, d);
          detail::update_row<adding, Number, n>(a, arrays, first);
          detail::update_row<adding, Number, n>(b, arrays + 1, first);
          detail::update_row<adding, Number, n>(c, arrays + 2, first);
          detail::update_row<adding, Number, n>(d, arrays + 3, first);
        }
      }
      return;
    }
  }
  for (std::size_t i = 0; i < count; ++i)
#pragma GCC unroll 16
    for (unsigned lane = 0; lane < width; ++lane)
      arrays[lane][i] = (adding ? arrays[lane][i] : 0) + packs[i][lane];
}

} // namespace saltus
