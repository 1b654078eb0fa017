#pragma once

#include <saltus/base/buffer.h>

#include <algorithm>
#include <array>
#include <cmath>

// Packaged builds of deal.II are scalar, and its VectorizedArray brings 200,000 lines of headers
// into every file that names it. The compiler's own vector types give the processor's full width
// for free.

namespace saltus {

/// Cells and faces are worked on in batches of this many, one in each lane of a vector register.
#if defined(SALTUS_SCALAR)
constexpr unsigned lanes = 1;
#elif defined(__AVX512F__)
constexpr unsigned lanes = 8;
#elif defined(__AVX__)
constexpr unsigned lanes = 4;
#else
constexpr unsigned lanes = 2;
#endif

template <typename Number, unsigned width>
struct NativeVector {
  // NOLINTNEXTLINE(modernize-use-using): GCC drops the attribute from an alias of a dependent type.
  typedef Number Type __attribute__((vector_size(width * sizeof(Number))));
};

/// One number for each member of a batch.
template <typename Number = double, unsigned width = lanes>
struct Pack {
  using Native = typename NativeVector<Number, width>::Type;

  Pack() = default;
  Pack(Number value) : data(value - Native{}) {}
  explicit Pack(const Native &values) : data(values) {}

  Number &operator[](unsigned lane) { return reinterpret_cast<Number *>(&data)[lane]; }
  Number operator[](unsigned lane) const { return data[lane]; }

  Pack &operator+=(const Pack &other) { return *this = *this + other; }
  Pack &operator-=(const Pack &other) { return *this = *this - other; }
  Pack &operator*=(const Pack &other) { return *this = *this * other; }
  Pack &operator/=(const Pack &other) { return *this = *this / other; }
  friend Pack operator+(const Pack &a, const Pack &b) { return Pack(a.data + b.data); }
  friend Pack operator-(const Pack &a, const Pack &b) { return Pack(a.data - b.data); }
  friend Pack operator*(const Pack &a, const Pack &b) { return Pack(a.data * b.data); }
  friend Pack operator/(const Pack &a, const Pack &b) { return Pack(a.data / b.data); }
  friend Pack operator-(const Pack &a) { return Pack(-a.data); }
  /// Where `b` is not a number, these give `a`.
  friend Pack min(const Pack &a, const Pack &b) { return Pack(b.data < a.data ? b.data : a.data); }
  friend Pack max(const Pack &a, const Pack &b) { return Pack(b.data > a.data ? b.data : a.data); }
  friend Pack abs(const Pack &a) { return max(a, -a); }
  friend Pack sqrt(Pack a) {
    for (unsigned lane = 0; lane < width; ++lane)
      a[lane] = std::sqrt(a[lane]);
    return a;
  }
  friend bool is_zero(const Pack &a) {
    for (unsigned lane = 0; lane < width; ++lane)
      if (a[lane] != 0)
        return false;
    return true;
  }

  Native data;
};

template <typename Number = double>
using Packs = Buffer<Pack<Number>>;

/// An array of packs as the plain numbers that a Program reads, and back.
inline const double *numbers(const Pack<> *packs) {
  return reinterpret_cast<const double *>(packs);
}
inline const Pack<> *packs(const double *numbers) {
  return reinterpret_cast<const Pack<> *>(numbers);
}

template <typename Number, typename From>
Pack<Number> converted(const Pack<From> &value) {
  return Pack<Number>(__builtin_convertvector(value.data, typename Pack<Number>::Native));
}

/// Of the first `count` lanes.
inline double lane_sum(const Pack<> &pack, unsigned count) {
  double sum = 0;
  for (unsigned lane = 0; lane < count; ++lane)
    sum += pack[lane];
  return sum;
}

/// Calls `function` with the dimension as a compile-time constant.
template <typename Function>
void with_dimension(int dimension, const Function &function) {
  if (dimension == 1)
    function(std::integral_constant<int, 1>());
  else if (dimension == 2)
    function(std::integral_constant<int, 2>());
  else
    function(std::integral_constant<int, 3>());
}

} // namespace saltus
