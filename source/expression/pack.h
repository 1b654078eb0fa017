#pragma once

#include <cmath>
#include <cstddef>

// The vector width, and its name in the x86-64 vector function ABI.
#if defined(__AVX512F__)
#define SALTUS_PACK_LANES 8
#define SALTUS_PACK_ABI "_ZGVeN8"
#elif defined(__AVX2__)
#define SALTUS_PACK_LANES 4
#define SALTUS_PACK_ABI "_ZGVdN4"
#elif defined(__AVX__)
#define SALTUS_PACK_LANES 4
#define SALTUS_PACK_ABI "_ZGVcN4"
#else
#define SALTUS_PACK_LANES 2
#define SALTUS_PACK_ABI "_ZGVbN2"
#endif

namespace saltus::formula {

constexpr std::size_t lanes = SALTUS_PACK_LANES;

/// The values at as many points as a vector register holds.
using Pack = double __attribute__((vector_size(lanes * sizeof(double))));

/// The functions of <cmath>, for numbers and for packs.
namespace math {

#define SALTUS_BY_LANE(name)                                                                       \
  using std::name;                                                                                 \
  template <typename... Packs>                                                                     \
  Pack name(Pack first, Packs... others) {                                                         \
    Pack result{};                                                                                 \
    _Pragma("GCC unroll 8") for (std::size_t i = 0; i < lanes; ++i) result[i] =                    \
        std::name(first[i], others[i]...);                                                         \
    return result;                                                                                 \
  }

// glibc declares its vector functions only under -ffast-math, which would break the tests for NaN.
// Naming their symbols works with every compiler and optimization level.
#define SALTUS_FROM_LIBMVEC(name, signature, ...)                                                  \
  using std::name;                                                                                 \
  Pack name(__VA_ARGS__) noexcept __asm__(SALTUS_PACK_ABI signature "_" #name);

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
SALTUS_SINCE_GLIBC_22(exp, "v", Pack)
SALTUS_SINCE_GLIBC_22(log, "v", Pack)
SALTUS_SINCE_GLIBC_22(sin, "v", Pack)
SALTUS_SINCE_GLIBC_22(cos, "v", Pack)
SALTUS_SINCE_GLIBC_22(pow, "vv", Pack, Pack)
SALTUS_SINCE_GLIBC_35(log2, "v", Pack)
SALTUS_SINCE_GLIBC_35(log10, "v", Pack)
SALTUS_SINCE_GLIBC_35(tan, "v", Pack)
SALTUS_SINCE_GLIBC_35(asin, "v", Pack)
SALTUS_SINCE_GLIBC_35(acos, "v", Pack)
SALTUS_SINCE_GLIBC_35(atan, "v", Pack)
SALTUS_SINCE_GLIBC_35(atan2, "vv", Pack, Pack)
SALTUS_SINCE_GLIBC_35(sinh, "v", Pack)
SALTUS_SINCE_GLIBC_35(cosh, "v", Pack)
SALTUS_SINCE_GLIBC_35(tanh, "v", Pack)
SALTUS_SINCE_GLIBC_35(asinh, "v", Pack)
SALTUS_SINCE_GLIBC_35(acosh, "v", Pack)
SALTUS_SINCE_GLIBC_35(atanh, "v", Pack)
SALTUS_SINCE_GLIBC_35(erf, "v", Pack)
SALTUS_SINCE_GLIBC_35(erfc, "v", Pack)

} // namespace math
} // namespace saltus::formula
