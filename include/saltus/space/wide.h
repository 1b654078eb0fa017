#pragma once

#include <saltus/space/simd.h>

#include <cstdint>
#include <cstring>
#include <type_traits>

/// Registers that hold consecutive entries of one array, for small dense matrices.
namespace saltus {

/// One SIMD register. Its lanes are consecutive entries of one array, not cells of a batch.
template <typename Number>
using Wide = Pack<Number, register_lanes<Number>>;

/// The least multiple of a register's length that holds `count` numbers of either precision.
constexpr unsigned padded(unsigned count) { return (count + lanes - 1) / lanes * lanes; }

/// Loads a register from an address, which needs no alignment.
template <typename Number>
Wide<Number> load_wide(const Number *first) {
  Wide<Number> wide;
  std::memcpy(&wide.data[0], first, sizeof wide);
  return wide;
}
/// Stores a register at an address, which needs no alignment.
template <typename Number>
void store_wide(const Wide<Number> &wide, Number *first) {
  std::memcpy(first, &wide.data[0], sizeof wide);
}

/// Indices into a register.
template <typename Number>
using LaneOrder = Wide<std::conditional_t<sizeof(Number) == 4, std::int32_t, std::int64_t>>;

/// Whether permuted() is one instruction.
#if defined(__AVX2__) && !defined(__clang__) && !defined(SALTUS_SCALAR) && __GNUC__ >= 12
constexpr bool can_permute = true;
#else
constexpr bool can_permute = false;
#endif

/// result[k] = wide[order[k]]
template <typename Number>
Wide<Number> permuted(const Wide<Number> &wide, const LaneOrder<Number> &order) {
  Wide<Number> result;
#ifdef __clang__
  for (unsigned k = 0; k < register_lanes<Number>; ++k)
    result[k] = wide[order[k]];
#else
  result.data[0] = __builtin_shuffle(wide.data[0], order.data[0]);
#endif
  return result;
}

/// The sum of a native vector's entries, by halving it.
template <typename Number, unsigned width>
Number entry_sum(const typename NativeVector<Number, width>::Type &entries) {
  if constexpr (width <= 2) {
    return width == 1 ? entries[0] : entries[0] + entries[width - 1];
  } else {
    typename NativeVector<Number, width / 2>::Type low, high;
    std::memcpy(&low, &entries, sizeof low);
    std::memcpy(&high, reinterpret_cast<const char *>(&entries) + sizeof low, sizeof high);
    return entry_sum<Number, width / 2>(low + high);
  }
}

} // namespace saltus
