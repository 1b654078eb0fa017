#include <saltus/operators/face.h>

#include <algorithm>

namespace saltus {

Trace &Trace::add(double factor, const Trace &other) {
  coefficients_.resize(std::max(coefficients_.size(), other.coefficients_.size()), 0.0);
  double *own = coefficients_.data();
  const double *others = other.coefficients_.data();
  const std::size_t size = other.coefficients_.size();
#pragma omp simd
  for (std::size_t i = 0; i < size; ++i)
    own[i] += factor * others[i];
  data_ += factor * other.data_;
  return *this;
}

} // namespace saltus
