#pragma once

#include <saltus/operators/form.h>

#include <cmath>

/// What wopsip and wopnip share: the penalty  sigma / l^power <P[u], P[v]>,  with P the L2
/// projection onto polynomials of a lower degree on the face (Brenner and Owens 2007).
template <int dim>
class WeakPenalty : public saltus::Form<dim> {
public:
  WeakPenalty(saltus::Parameters &parameters, const std::string &default_power) {
    parameters.add("Projection degree", projection_degree_,
                   "The degree of P; by default one below the element's.", {0, 8});
    parameters.add("Penalty power", power_,
                   "The penalty is sigma / length^power; by default the power is " + default_power +
                       ".");
  }

  void add_face_terms(const saltus::FaceValues &face, saltus::FaceTerms &terms) const override {
    std::vector<saltus::Trace> jumps;
    Values weights;
    for (unsigned q = 0; q < face.size(); ++q) {
      jumps.push_back(face.jump(q));
      weights.push_back(face.weight(q));
    }
    std::vector<saltus::Trace> projected(face.size());
    for (const Values &mode :
         orthonormal_modes(face, weights, projection_degree_.value_or(face.degree() - 1))) {
      saltus::Trace moment;
      for (unsigned q = 0; q < weights.size(); ++q)
        moment.add(weights[q] * mode[q], jumps[q]);
      for (unsigned q = 0; q < weights.size(); ++q)
        projected[q].add(mode[q], moment);
    }
    const double penalty = face.penalty(power_.value_or(default_power(face.degree())));
    for (unsigned q = 0; q < weights.size(); ++q)
      terms.add_penalty(q, penalty * weights[q], projected[q], projected[q]);
  }

private:
  /// A function at the points of the face.
  using Values = std::vector<double>;

  virtual double default_power(int degree) const = 0;

  static double product(const Values &weights, const Values &a, const Values &b) {
    double sum = 0;
    for (unsigned q = 0; q < weights.size(); ++q)
      sum += weights[q] * a[q] * b[q];
    return sum;
  }

  /// Gram-Schmidt, done twice for accuracy. A mode that the points cannot tell from the others is
  /// left out.
  static void append(const Values &weights, Values mode, std::vector<Values> &modes) {
    const double before = product(weights, mode, mode);
    for (int pass = 0; pass < 2; ++pass)
      for (const Values &earlier : modes) {
        const double share = product(weights, mode, earlier);
        for (unsigned q = 0; q < weights.size(); ++q)
          mode[q] -= share * earlier[q];
      }
    const double after = product(weights, mode, mode);
    constexpr double squared_rounding = 1e-20;
    if (after <= squared_rounding * before)
      return;
    for (double &value : mode)
      value /= std::sqrt(after);
    modes.push_back(std::move(mode));
  }

  /// An orthonormal basis of P_degree on an edge or a triangle, or of Q_degree on a quadrilateral.
  static std::vector<Values> orthonormal_modes(const saltus::FaceValues &face,
                                               const Values &weights, int degree) {
    std::vector<Values> modes;
    for (int j = 0; j <= (dim == 3 ? degree : 0); ++j)
      for (int i = 0; i <= (saltus::is_simplex(face.shape()) ? degree - j : degree); ++i) {
        Values monomial(weights.size(), 1.0);
        for (unsigned q = 0; i + j > 0 && q < weights.size(); ++q) {
          const saltus::Point x = face.reference_point(q);
          for (int k = 0; k < i + j; ++k)
            monomial[q] *= 2 * x[k < i ? 0 : 1] - 1;
        }
        append(weights, std::move(monomial), modes);
      }
    return modes;
  }

  std::optional<int> projection_degree_;
  std::optional<double> power_;
};
