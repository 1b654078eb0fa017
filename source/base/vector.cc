#include <saltus/base/vector.h>

#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace saltus {

void Vector::reinit(std::size_t size, bool leave_unset) {
  if (size != values_.size()) {
    values_.clear();
    values_.resize(size);
  }
  if (!leave_unset)
    *this = 0;
}

Vector &Vector::operator=(double value) {
  std::fill(begin(), end(), value);
  return *this;
}

Vector &Vector::operator*=(double factor) {
  for (double &value : values_)
    value *= factor;
  return *this;
}

Vector &Vector::operator+=(const Vector &x) {
  add(1, x);
  return *this;
}

Vector &Vector::operator-=(const Vector &x) {
  add(-1, x);
  return *this;
}

void Vector::add(double a, const Vector &x) {
  for (std::size_t i = 0; i < size(); ++i)
    values_[i] += a * x[i];
}

void Vector::sadd(double s, double a, const Vector &x) {
  for (std::size_t i = 0; i < size(); ++i)
    values_[i] = s * values_[i] + a * x[i];
}

void Vector::equ(double a, const Vector &x) {
  reinit(x, true);
  for (std::size_t i = 0; i < size(); ++i)
    values_[i] = a * x[i];
}

double Vector::add_and_dot(double a, const Vector &x, const Vector &y) {
  SALTUS_ASSERT(x.size() >= size() && y.size() >= size());
  double sum = 0;
  double *mine = data();
  const double *added = x.data();
  const double *other = y.data();
  const std::size_t n = size();
#pragma omp simd reduction(+ : sum)
  for (std::size_t i = 0; i < n; ++i) {
    mine[i] += a * added[i];
    sum += mine[i] * other[i];
  }
  return parallel::sum(sum);
}

double Vector::operator*(const Vector &x) const {
  SALTUS_ASSERT(x.size() >= size());
  double sum = 0;
  const double *mine = data();
  const double *other = x.data();
  const std::size_t n = size();
#pragma omp simd reduction(+ : sum)
  for (std::size_t i = 0; i < n; ++i)
    sum += mine[i] * other[i];
  return parallel::sum(sum);
}

double Vector::l2_norm() const { return std::sqrt(*this * *this); }

double Vector::linfty_norm() const {
  double largest = 0;
  // std::max skips NaN. A sum of 0 * entry is NaN if any entry is not finite, and vectorizes.
  double not_finite = 0;
  const double *mine = data();
  const std::size_t n = size();
#pragma omp simd reduction(max : largest) reduction(+ : not_finite)
  for (std::size_t i = 0; i < n; ++i) {
    largest = std::max(largest, std::abs(mine[i]));
    not_finite += 0 * mine[i];
  }
  return parallel::max(std::isnan(not_finite) ? std::numeric_limits<double>::infinity() : largest);
}

} // namespace saltus
