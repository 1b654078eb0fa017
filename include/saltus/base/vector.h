#pragma once

#include <saltus/base/buffer.h>

#include <cstddef>
#include <vector>

namespace saltus {

/// This rank's part of a distributed vector. Norms and products are collective. The operations
/// carry deal.II's names, so its solvers take this class, but plugins need none of its headers.
class Vector {
public:
  using value_type = double;
  using size_type = std::size_t;

  Vector() = default;
  explicit Vector(std::size_t size) : values_(size, 0.0) {}

  /// The number of entries on this rank.
  std::size_t size() const { return values_.size(); }
  double *data() { return values_.data(); }
  const double *data() const { return values_.data(); }
  double &operator[](std::size_t i) { return values_[i]; }
  double operator[](std::size_t i) const { return values_[i]; }
  double *begin() { return data(); }
  double *end() { return data() + size(); }
  const double *begin() const { return data(); }
  const double *end() const { return data() + size(); }

  /// Takes the given size; the entries are zero unless `leave_unset`.
  void reinit(std::size_t size, bool leave_unset = false);
  void reinit(const Vector &model, bool leave_unset = false) { reinit(model.size(), leave_unset); }
  void swap(Vector &other) noexcept { values_.swap(other.values_); }

  /// Sets every entry.
  Vector &operator=(double value);
  Vector &operator*=(double factor);
  Vector &operator+=(const Vector &x);
  Vector &operator-=(const Vector &x);
  /// this += a x
  void add(double a, const Vector &x);
  /// this = s this + a x
  void sadd(double s, double a, const Vector &x);
  /// this = a x, taking the size of x
  void equ(double a, const Vector &x);
  /// this += a x, then the product of this with y
  double add_and_dot(double a, const Vector &x, const Vector &y);

  /// The Euclidean inner product.
  double operator*(const Vector &x) const;
  double l2_norm() const;
  /// The largest magnitude; infinite if an entry is not a number.
  double linfty_norm() const;

private:
  Buffer<double> values_;
};

/// One vector for each field.
using Fields = std::vector<Vector>;

} // namespace saltus
