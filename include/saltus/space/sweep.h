#pragma once

#include <saltus/space/dense_matrix.h>
#include <saltus/space/simd.h>

namespace saltus {

/// How an array of packs is walked: along the swept direction, and along the two others.
struct Strides {
  unsigned along = 1;
  unsigned inner = 0;
  unsigned outer = 0;
};

/// A small matrix applied along one direction of an array of packs: the one kernel under all
/// interpolation and integration.
template <typename Number>
class Sweep {
public:
  Sweep(const DenseMatrix &matrix, Strides from, Strides to, unsigned inner_count,
        unsigned outer_count);

  void set(const Pack<Number> *in, Pack<Number> *out) const { set_(*this, in, out); }
  void add(const Pack<Number> *in, Pack<Number> *out) const { add_(*this, in, out); }

private:
  using Kernel = void (*)(const Sweep &, const Pack<Number> *, Pack<Number> *);

  /// A size of 0 stands for one known only at run time.
  template <unsigned rows, unsigned columns, bool adding>
  static void kernel(const Sweep &sweep, const Pack<Number> *in, Pack<Number> *out);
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
