#pragma once

#include <saltus/time/schemes.h>

#include <algorithm>
#include <cmath>
#include <numbers>

/// Checks the conditions of Nedoma's Theorem 7.1 on a linear multistep scheme with the polynomials
/// rho(z) = sum of alpha_j z^j  and  sigma(z) = sum of beta_j z^j:  consistency, zero-stability,
/// the root condition on sigma, and A0-stability, which is that for all tau > 0 the roots of rho +
/// tau sigma  lie inside the unit disc.
class MultistepAnalysis {
public:
  using Polynomial = std::vector<double>;
  using Complex = std::complex<double>;

  MultistepAnalysis(Polynomial rho, Polynomial sigma)
      : rho_(std::move(rho)), sigma_(std::move(sigma)) {}

  /// The greatest degree of the polynomials in time for which the scheme is exact.
  int order() const {
    int degree = 0;
    while (degree <= 2 * static_cast<int>(rho_.size()) && defect(degree) < exact_defect)
      ++degree;
    return degree - 1;
  }

  /// A message on the first condition that fails; empty if all hold.
  std::string fault() const {
    if (order() < 1)
      return saltus::concat(
          "The scheme is not consistent: the alphas must sum to 0, and the sum of j alpha_j must "
          "equal that of the betas.",
          defect(0) + defect(1) < near_defect
              ? " It nearly is: write fractions such as 2/3, not rounded decimals."
              : "");
    if (const auto root = multiple_root_on_circle(rho_))
      return "The scheme is not zero-stable: rho has the multiple root " + text(*root) +
             " on the unit circle.";
    if (const Complex root = largest_root(rho_); std::abs(root) > 1 + root_tolerance)
      return "The scheme is not zero-stable: rho has the root " + text(root) +
             " outside the unit disc.";
    if (const auto root = multiple_root_on_circle(sigma_))
      return "The scheme fails the root condition on sigma: it has the multiple root " +
             text(*root) + " on the unit circle.";
    for (const double tau : deciding_taus()) {
      Polynomial sum = rho_;
      for (std::size_t j = 0; j < sum.size(); ++j)
        sum[j] += tau * sigma_[j];
      if (const Complex root = largest_root(sum); std::abs(root) > 1 - inner_margin)
        return saltus::concat("The scheme is not A0-stable: for tau = ", tau,
                              ", rho + tau sigma has the root ", text(root),
                              ", which is not inside the unit disc.");
    }
    return {};
  }

  /// For an A0-stable scheme: whether the boundary locus stays out of the left half plane.
  bool is_a_stable() const {
    constexpr int samples = 2000;
    for (int i = 1; i < samples; ++i) {
      const Complex z = std::polar(1.0, std::numbers::pi * i / samples);
      const Complex product = value(rho_, z) * std::conj(value(sigma_, z));
      if (product.real() < -root_tolerance * std::abs(product))
        return false;
    }
    return true;
  }

private:
  /// A defect() below the first is rounding, and below the second suggests rounded coefficients.
  static constexpr double exact_defect = 1e-10, near_defect = 1e-2;
  /// What rounding may add to a simple root's modulus, or to the angle of the boundary locus.
  static constexpr double root_tolerance = 1e-9;
  /// A root is strictly inside the unit disc if it is this far from the circle.
  static constexpr double inner_margin = 1e-12;
  /// The range of tau that is examined. Towards 0 and infinity, roots may approach the circle.
  static constexpr double least_tau = 1e-5, greatest_tau = 1e5;

  static std::string text(Complex z) {
    constexpr double least_shown = 1e-6;
    return std::abs(z.imag()) < least_shown
               ? saltus::concat(z.real())
               : saltus::concat(z.real(), z.imag() < 0 ? " - " : " + ", std::abs(z.imag()), "i");
  }

  static Complex value(const Polynomial &p, Complex z) {
    Complex sum = 0;
    for (std::size_t j = p.size(); j-- > 0;)
      sum = sum * z + p[j];
    return sum;
  }

  static Complex largest_root(const Polynomial &p) {
    Complex largest = 0;
    for (const Complex root : saltus::polynomial_roots(p))
      largest = std::abs(root) > std::abs(largest) ? root : largest;
    return largest;
  }

  /// A multiple root is one of the derivative too, where it is found more accurately.
  static std::optional<Complex> multiple_root_on_circle(const Polynomial &p) {
    constexpr double circle_tolerance = 1e-5, zero_tolerance = 1e-11;
    Polynomial derivative;
    double size = std::abs(p[0]);
    for (std::size_t j = 1; j < p.size(); ++j) {
      derivative.push_back(static_cast<double>(j) * p[j]);
      size += std::abs(p[j]);
    }
    for (const Complex root : saltus::polynomial_roots(derivative))
      if (std::abs(std::abs(root) - 1) < circle_tolerance &&
          std::abs(value(p, root)) < zero_tolerance * size)
        return root;
    return {};
  }

  /// The relative error of the scheme for u = t^degree, with t counted from the middle level.
  double defect(int degree) const {
    double sum = 0;
    double size = 0;
    for (std::size_t j = 0; j < rho_.size(); ++j) {
      const double t = static_cast<double>(j) - static_cast<double>(rho_.size() - 1) / 2;
      const double left = rho_[j] * std::pow(t, degree);
      const double right = degree > 0 ? sigma_[j] * degree * std::pow(t, degree - 1) : 0;
      sum += left - right;
      size += std::abs(left) + std::abs(right);
    }
    return size > 0 ? std::abs(sum) / size : 0;
  }

  /// A root of rho + tau sigma can cross the circle only at a z where rho(z) / sigma(z) is real,
  /// that is, at a root of  rho(z) sigma(1/z) - rho(1/z) sigma(z).  One tau between each two
  /// crossings decides.
  std::vector<double> deciding_taus() const {
    const std::size_t n = rho_.size();
    Polynomial locus(2 * n - 1, 0.0);
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t j = 0; j < n; ++j)
        locus[n - 1 + i - j] += rho_[i] * sigma_[j] - sigma_[i] * rho_[j];
    std::vector<double> crossings{least_tau, 1, greatest_tau};
    for (const Complex root : saltus::polynomial_roots(locus)) {
      const Complex z = root / std::abs(root);
      if (const double tau = -(value(rho_, z) / value(sigma_, z)).real();
          tau > least_tau && tau < greatest_tau)
        crossings.push_back(tau);
    }
    std::sort(crossings.begin(), crossings.end());
    std::vector<double> taus;
    for (std::size_t i = 1; i < crossings.size(); ++i)
      taus.push_back(std::sqrt(crossings[i - 1] * crossings[i]));
    taus.insert(taus.end(), crossings.begin(), crossings.end());
    return taus;
  }

  Polynomial rho_, sigma_;
};
