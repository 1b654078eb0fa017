#include <saltus/base/text.h>
#include <saltus/operators/form.h>

#include <cmath>

/// Arnold (1979), section 8.3: sipg, and on interior faces, for k up to the degree,
///     J_k(u, v) = sigma_k l^(2k-1) <[d^k u / dn^k], [d^k v / dn^k]>.
template <int dim>
class Multipenalty : public saltus::Form<dim> {
public:
  explicit Multipenalty(saltus::Parameters &parameters) : parameters_(parameters) {
    parameters.add(
        "Weights", sigmas_,
        "sigma_1, sigma_2, ...: the weights of the jumps of the normal derivatives. A u in "
        "them is the previous step's. Those left out are zero.");
  }

  void check(saltus::DegreeRange degrees) const override {
    for (const saltus::Expression &sigma : sigmas_)
      if (sigma.constant().value_or(0) < 0)
        parameters_.reject("Weights", "must not be negative.");
    if (sigmas_.empty())
      saltus::log::warning(parameters_.place("Weights"),
                           ": is not set, so multipenalty is plain sipg.");
    if (static_cast<int>(sigmas_.size()) > degrees.most)
      saltus::log::warning(parameters_.place("Weights"),
                           ": those beyond the degree have no effect.");
  }

  bool supports_ramp() const override { return true; }

  saltus::FaceWeights weights(const saltus::Face &face) const override {
    return {.consistency = 1, .symmetry = 1, .penalty = face.penalty()};
  }

  void add_face_terms(const saltus::FaceValues &face, saltus::FaceTerms &terms) const override {
    const int orders =
        face.at_boundary() ? 0 : std::min(face.degree(), static_cast<int>(sigmas_.size()));
    for (int k = 1; k <= orders; ++k) {
      const std::vector<double> sigma = face.values(sigmas_[k - 1]);
      const double factor = face.ramp() * std::pow(face.length(), 2 * k - 1);
      for (unsigned q = 0; q < face.size(); ++q) {
        if (!(sigma[q] >= 0 && std::isfinite(sigma[q])))
          parameters_.reject("Weights", saltus::concat("sigma_", k, " is ", sigma[q], " at ",
                                                       saltus::format_point(face.point(q), dim),
                                                       ". It must be finite and not negative."));
        const saltus::Trace jump = face.jump(q, k);
        terms.add(factor * sigma[q] * face.weight(q), jump, jump);
      }
    }
  }

private:
  saltus::Parameters parameters_;
  std::vector<saltus::Expression> sigmas_;
};

SALTUS_REGISTER_FORM(Multipenalty, "multipenalty",
                     "sipg with penalties on the jumps of normal derivatives.");
