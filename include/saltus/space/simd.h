#pragma once

#include <saltus/base/assertions.h>
#include <saltus/base/buffer.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <type_traits>

// Packaged builds of deal.II are scalar, and its VectorizedArray brings 200,000 lines of headers
// into every file that names it. The compiler's own vector types give the processor's full width
// for free.

namespace saltus {

#if defined(__AVX512F__)
constexpr unsigned register_bytes = 64;
#elif defined(__AVX__)
constexpr unsigned register_bytes = 32;
#else
constexpr unsigned register_bytes = 16;
#endif

/// Cells and faces are worked on in batches of this many: one register of single precision, or two
/// of double.
#ifdef SALTUS_SCALAR
constexpr unsigned lanes = 1;
#else
constexpr unsigned lanes = register_bytes / sizeof(float);
#endif

/// How many of a batch's numbers one register holds.
template <typename Number>
constexpr unsigned register_lanes = std::min<unsigned>(lanes, register_bytes / sizeof(Number));

/// The compiler's vector type of `width` numbers.
template <typename Number, unsigned width>
struct NativeVector {
  // GCC drops the attribute from an alias of a dependent type.
  typedef Number Type __attribute__((vector_size(width * sizeof(Number))));
};

/// One number for each member of a batch.
template <typename Number = double, unsigned width = lanes>
struct Pack {
  using Native = typename NativeVector<Number, register_lanes<Number>>::Type;
  /// The number of registers.
  static constexpr unsigned parts = width / register_lanes<Number>;
  static_assert(parts == 1 || parts == 2);

  Pack() = default;
  /// The same value in all lanes.
  Pack(Number value) {
    data[0] = value - Native{};
    data[parts - 1] = data[0];
  }

  Number &operator[](unsigned lane) { return reinterpret_cast<Number *>(data)[lane]; }
  Number operator[](unsigned lane) const { return reinterpret_cast<const Number *>(data)[lane]; }

  /// Applies an operation on native vectors to each register.
  template <typename Operation>
  [[gnu::always_inline]] static Pack each(const Pack &a, const Pack &b, Operation operation) {
    Pack result;
    result.data[0] = operation(a.data[0], b.data[0]);
    if constexpr (parts == 2)
      result.data[1] = operation(a.data[1], b.data[1]);
    return result;
  }

  Pack &operator+=(const Pack &other) { return *this = *this + other; }
  Pack &operator-=(const Pack &other) { return *this = *this - other; }
  Pack &operator*=(const Pack &other) { return *this = *this * other; }
  Pack &operator/=(const Pack &other) { return *this = *this / other; }
  friend Pack operator+(const Pack &a, const Pack &b) {
    return each(a, b, [](Native x, Native y) { return x + y; });
  }
  friend Pack operator-(const Pack &a, const Pack &b) {
    return each(a, b, [](Native x, Native y) { return x - y; });
  }
  friend Pack operator*(const Pack &a, const Pack &b) {
    return each(a, b, [](Native x, Native y) { return x * y; });
  }
  friend Pack operator/(const Pack &a, const Pack &b) {
    return each(a, b, [](Native x, Native y) { return x / y; });
  }
  friend Pack operator-(const Pack &a) {
    return each(a, a, [](Native x, Native) { return -x; });
  }
  /// Lane by lane. Where `b` is not a number, min() and max() give `a`.
  friend Pack min(const Pack &a, const Pack &b) {
    return each(a, b, [](Native x, Native y) { return y < x ? y : x; });
  }
  friend Pack max(const Pack &a, const Pack &b) {
    return each(a, b, [](Native x, Native y) { return y > x ? y : x; });
  }
  friend Pack abs(const Pack &a) { return max(a, -a); }
  friend Pack sqrt(Pack a) {
    for (unsigned lane = 0; lane < width; ++lane)
      a[lane] = std::sqrt(a[lane]);
    return a;
  }
  /// Whether all lanes are zero.
  friend bool is_zero(const Pack &a) {
    for (unsigned lane = 0; lane < width; ++lane)
      if (a[lane] != 0)
        return false;
    return true;
  }

  /// std::array would drop the vector attribute.
  Native data[parts];
};

/// An array of packs, such as one for each point or unknown of a batch.
template <typename Number = double>
using Packs = Buffer<Pack<Number>>;

/// An array of packs as the plain numbers that a Program reads, and back.
inline const double *numbers(const Pack<> *packs) {
  return reinterpret_cast<const double *>(packs);
}
inline const Pack<> *packs(const double *numbers) {
  return reinterpret_cast<const Pack<> *>(numbers);
}

/// A pack in another precision.
template <typename Number, typename From>
Pack<Number> converted(const Pack<From> &value) {
  Pack<Number> result;
#pragma omp simd
  for (unsigned lane = 0; lane < lanes; ++lane)
    result[lane] = static_cast<Number>(value[lane]);
  return result;
}

/// Starts to fetch an array that is needed soon; it may reach beyond what is allocated. Batches
/// read too many short stretches for the processor to foresee.
template <typename T>
inline void prefetch(const T *first, std::size_t count) {
  constexpr std::size_t cache_line_bytes = 64;
  const char *bytes = reinterpret_cast<const char *>(first);
  for (std::size_t offset = 0; offset < count * sizeof(T); offset += cache_line_bytes)
    __builtin_prefetch(bytes + offset);
  // GCC drops a call to a function that does nothing but prefetch.
  asm volatile("");
}

/// The sum of the first `count` lanes.
inline double lane_sum(const Pack<> &pack, unsigned count) {
  SALTUS_ASSERT(count <= lanes);
  double sum = 0;
  for (unsigned lane = 0; lane < count; ++lane)
    sum += pack[lane];
  return sum;
}

/// Calls `function` with the dimension as a compile-time constant.
template <typename Function>
void with_dimension(int dimension, const Function &function) {
  SALTUS_ASSERT(dimension >= 1 && dimension <= 3);
  if (dimension == 1)
    function(std::integral_constant<int, 1>());
  else if (dimension == 2)
    function(std::integral_constant<int, 2>());
  else
    function(std::integral_constant<int, 3>());
}

} // namespace saltus
