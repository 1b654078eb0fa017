#pragma once

#include <saltus/base/assertions.h>
#include <saltus/space/dense_matrix.h>
#include <saltus/space/simd.h>

namespace saltus {

/// How an array of packs is walked: along the swept direction, and along the two others.
struct Strides {
  unsigned along = 1;
  unsigned inner = 0;
  unsigned outer = 0;
};

/// One step of sum factorization, the kernel under all interpolation and integration: a small
/// matrix M applied along one direction of a three-dimensional array of packs, out(i, b, c) = sum_j
/// M(i, j) in(j, b, c).
template <typename Number>
class Sweep {
public:
  /// `from` and `to` are the strides of the input and the output; b < `inner_count` and c <
  /// `outer_count`.
  Sweep(const DenseMatrix &matrix, Strides from, Strides to, unsigned inner_count,
        unsigned outer_count);

  /// Overwrites `out`, which must not overlap `in`.
  void set(const Pack<Number> *in, Pack<Number> *out) const {
    SALTUS_ASSERT(in != out);
    set_(*this, in, out);
  }
  /// Adds to `out`, which must not overlap `in`.
  void add(const Pack<Number> *in, Pack<Number> *out) const {
    SALTUS_ASSERT(in != out);
    add_(*this, in, out);
  }

private:
  using Kernel = void (*)(const Sweep &, const Pack<Number> *, Pack<Number> *);

  /// A size of 0 stands for one known only at run time.
  template <unsigned rows, unsigned columns, bool adding>
  static void kernel(const Sweep &sweep, const Pack<Number> *in, Pack<Number> *out);
  /// Picks the kernels compiled for the matrix's size, trying `columns` and then fewer.
  template <unsigned columns>
  void choose_kernels();

  std::vector<Number> matrix_;
  unsigned rows_, columns_;
  Strides from_, to_;
  unsigned inner_count_, outer_count_;
  Kernel set_ = nullptr;
  Kernel add_ = nullptr;
};

} // namespace saltus
