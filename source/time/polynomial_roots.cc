#include <saltus/time/schemes.h>

#include <deal.II/lac/lapack_templates.h>

#include <algorithm>
#include <cmath>

namespace saltus {

std::vector<std::complex<double>> polynomial_roots(std::vector<double> coefficients) {
  double largest = 0;
  for (const double coefficient : coefficients)
    largest = std::max(largest, std::abs(coefficient));
  // A leading coefficient that is zero but for rounding would give a huge, meaningless root.
  constexpr double negligible_share = 1e-15;
  while (!coefficients.empty() && std::abs(coefficients.back()) <= negligible_share * largest)
    coefficients.pop_back();
  if (coefficients.size() < 2)
    return {};

  const std::size_t degree = coefficients.size() - 1;
  std::vector<double> companion(degree * degree, 0.0), real(degree), imaginary(degree),
      work(8 * degree);
  for (std::size_t i = 0; i < degree; ++i) {
    companion[(degree - 1) * degree + i] = -coefficients[i] / coefficients.back();
    if (i > 0)
      companion[(i - 1) * degree + i] = 1;
  }
  const auto n = static_cast<dealii::types::blas_int>(degree);
  const dealii::types::blas_int work_size = 8 * n;
  dealii::types::blas_int info = 0;
  double no_vectors = 0;
  dealii::geev("N", "N", &n, companion.data(), &n, real.data(), imaginary.data(), &no_vectors, &n,
               &no_vectors, &n, work.data(), &work_size, &info);
  if (info != 0)
    throw RunError("The roots of a polynomial did not converge.");
  std::vector<std::complex<double>> roots;
  for (std::size_t i = 0; i < degree; ++i)
    roots.emplace_back(real[i], imaginary[i]);
  return roots;
}

} // namespace saltus
