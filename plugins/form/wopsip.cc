#include "weak_penalty.h"

template <int dim>
class Wopsip : public WeakPenalty<dim> {
public:
  explicit Wopsip(saltus::Parameters &parameters)
      : WeakPenalty<dim>(parameters, "2 p + 1 for degree p") {}

  saltus::FaceWeights weights(const saltus::Face & /*face*/) const override { return {}; }

private:
  /// With no consistency term, the full rate needs this power.
  double default_power(int degree) const override { return 2 * degree + 1; }
};

SALTUS_REGISTER_FORM(Wopsip, "wopsip",
                     "Weakly over-penalized, symmetric: the penalty is its only face term.");
