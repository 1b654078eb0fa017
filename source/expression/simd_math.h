#pragma once

#include <cmath>
#include <cstddef>

// The vector width, and its name in the x86-64 vector function ABI.
#if defined(__AVX512F__)
#define SALTUS_SIMD_WIDTH 8
#define SALTUS_SIMD_ABI "_ZGVeN8"
#elif defined(__AVX2__)
#define SALTUS_SIMD_WIDTH 4
#define SALTUS_SIMD_ABI "_ZGVdN4"
#elif defined(__AVX__)
#define SALTUS_SIMD_WIDTH 4
#define SALTUS_SIMD_ABI "_ZGVcN4"
#else
#define SALTUS_SIMD_WIDTH 2
#define SALTUS_SIMD_ABI "_ZGVbN2"
#endif

namespace saltus::formula {

constexpr std::size_t simd_width = SALTUS_SIMD_WIDTH;

/// The values at as many points as a vector register holds. It is the compiler's bare vector type,
/// which glibc's vector functions take.
using SimdDouble = double __attribute__((vector_size(simd_width * sizeof(double))));

/// The functions of <cmath>, for double and for SimdDouble.
namespace math {

// Applies the scalar function to each lane in turn.
#define SALTUS_BY_LANE(name)                                                                       \
  using std::name;                                                                                 \
  template <typename... Others>                                                                    \
  SimdDouble name(SimdDouble first, Others... others) {                                            \
    SimdDouble result{};                                                                           \
    _Pragma("GCC unroll 8") for (std::size_t i = 0; i < simd_width; ++i) result[i] =               \
        std::name(first[i], others[i]...);                                                         \
    return result;                                                                                 \
  }

// glibc declares its vector functions only under -ffast-math, which would break the tests for NaN.
// Naming their symbols works with every compiler and optimization level.
#define SALTUS_FROM_LIBMVEC(name, signature, ...)                                                  \
  using std::name;                                                                                 \
  SimdDouble name(__VA_ARGS__) noexcept __asm__(SALTUS_SIMD_ABI signature "_" #name);

#if defined(__x86_64__) && defined(__GLIBC__) && __GLIBC_MINOR__ >= 22
#define SALTUS_SINCE_GLIBC_22 SALTUS_FROM_LIBMVEC
#else
#define SALTUS_SINCE_GLIBC_22(name, ...) SALTUS_BY_LANE(name)
#endif
#if defined(__x86_64__) && defined(__GLIBC__) && __GLIBC_MINOR__ >= 35
#define SALTUS_SINCE_GLIBC_35 SALTUS_FROM_LIBMVEC
#else
#define SALTUS_SINCE_GLIBC_35(name, ...) SALTUS_BY_LANE(name)
#endif

SALTUS_BY_LANE(fabs)
SALTUS_BY_LANE(floor)
SALTUS_BY_LANE(ceil)
SALTUS_BY_LANE(round)
SALTUS_BY_LANE(sqrt)
SALTUS_SINCE_GLIBC_22(exp, "v", SimdDouble)
SALTUS_SINCE_GLIBC_22(log, "v", SimdDouble)
SALTUS_SINCE_GLIBC_22(sin, "v", SimdDouble)
SALTUS_SINCE_GLIBC_22(cos, "v", SimdDouble)
SALTUS_SINCE_GLIBC_22(pow, "vv", SimdDouble, SimdDouble)
SALTUS_SINCE_GLIBC_35(log2, "v", SimdDouble)
SALTUS_SINCE_GLIBC_35(log10, "v", SimdDouble)
SALTUS_SINCE_GLIBC_35(tan, "v", SimdDouble)
SALTUS_SINCE_GLIBC_35(asin, "v", SimdDouble)
SALTUS_SINCE_GLIBC_35(acos, "v", SimdDouble)
SALTUS_SINCE_GLIBC_35(atan, "v", SimdDouble)
SALTUS_SINCE_GLIBC_35(atan2, "vv", SimdDouble, SimdDouble)
SALTUS_SINCE_GLIBC_35(sinh, "v", SimdDouble)
SALTUS_SINCE_GLIBC_35(cosh, "v", SimdDouble)
SALTUS_SINCE_GLIBC_35(tanh, "v", SimdDouble)
SALTUS_SINCE_GLIBC_35(asinh, "v", SimdDouble)
SALTUS_SINCE_GLIBC_35(acosh, "v", SimdDouble)
SALTUS_SINCE_GLIBC_35(atanh, "v", SimdDouble)
SALTUS_SINCE_GLIBC_35(erf, "v", SimdDouble)
SALTUS_SINCE_GLIBC_35(erfc, "v", SimdDouble)

} // namespace math
} // namespace saltus::formula
