#pragma once

#include <saltus/space/simd.h>

#include <cstring>
#include <utility>

/// Between one array for each lane and an array of packs.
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

template <typename Native, std::size_t... i>
inline auto joined(Native low, Native high, std::index_sequence<i...> /*lanes*/) {
  return __builtin_shufflevector(low, high, i...);
}

template <std::size_t first, typename Native, std::size_t... i>
inline auto part(Native whole, std::index_sequence<i...> /*lanes*/) {
  return __builtin_shufflevector(whole, whole, (first + i)...);
}
#else
constexpr bool can_shuffle = false;
template <int, int, int, int, typename Native, typename Sequence>
Native pick(Native, Native, Sequence);
template <std::size_t, typename Native, typename Sequence>
Native part(Native, Sequence);
#endif

/// Transposes the 4 x 4 blocks of four rows.
template <typename Number, unsigned width>
inline void transpose_blocks(const Pack<Number, width> *in, Pack<Number, width> *out) {
  constexpr std::make_index_sequence<width> all;
  const auto even01 = pick<0, 4, 2, 6>(in[0].data, in[1].data, all);
  const auto odd01 = pick<1, 5, 3, 7>(in[0].data, in[1].data, all);
  const auto even23 = pick<0, 4, 2, 6>(in[2].data, in[3].data, all);
  const auto odd23 = pick<1, 5, 3, 7>(in[2].data, in[3].data, all);
  out[0].data = pick<0, 1, 4, 5>(even01, even23, all);
  out[1].data = pick<0, 1, 4, 5>(odd01, odd23, all);
  out[2].data = pick<2, 3, 6, 7>(even01, even23, all);
  out[3].data = pick<2, 3, 6, 7>(odd01, odd23, all);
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

} // namespace detail

/// packs[i][lane] = arrays[lane][i]
template <typename Number, unsigned width>
inline void load_transposed(std::size_t count, const Number *const *arrays,
                            Pack<Number, width> *packs) {
  if constexpr (detail::can_shuffle && width >= 4) {
    if (count >= 4) {
      // The last four entries may overlap those before.
      for (std::size_t i = 0; i < count; i += 4) {
        const std::size_t first = std::min(i, count - 4);
        std::array<Pack<Number, width>, 4> rows;
#pragma GCC unroll 4
        for (unsigned r = 0; r < 4; ++r)
          rows[r].data = detail::load_row<Number, width>(arrays + r, first);
        detail::transpose_blocks(rows.data(), packs + first);
      }
      return;
    }
  }
  for (std::size_t i = 0; i < count; ++i)
    for (unsigned lane = 0; lane < width; ++lane)
      packs[i][lane] = arrays[lane][i];
}

/// arrays[lane][i] = packs[i][lane], or += if `adding`.
template <bool adding, typename Number, unsigned width>
inline void store_transposed(std::size_t count, const Pack<Number, width> *packs,
                             Number *const *arrays) {
  std::size_t i = 0;
  if constexpr (detail::can_shuffle && width >= 4)
    for (; i + 4 <= count; i += 4) {
      std::array<Pack<Number, width>, 4> rows;
      detail::transpose_blocks(packs + i, rows.data());
#pragma GCC unroll 4
      for (unsigned r = 0; r < 4; ++r) {
        if constexpr (adding)
          rows[r].data += detail::load_row<Number, width>(arrays + r, i);
        detail::store_row<Number, width>(rows[r].data, arrays + r, i);
      }
    }
  for (; i < count; ++i)
#pragma GCC unroll 16
    for (unsigned lane = 0; lane < width; ++lane)
      arrays[lane][i] = (adding ? arrays[lane][i] : 0) + packs[i][lane];
}

} // namespace saltus
