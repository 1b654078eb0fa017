#include <saltus/operators/form.h>

template <int dim>
class Iipg : public saltus::Form<dim> {
public:
  saltus::FaceWeights weights(const saltus::Face &face) const override {
    return {.consistency = 1, .symmetry = 0, .penalty = face.penalty()};
  }
};

SALTUS_REGISTER_FORM(Iipg, "iipg", "Incomplete interior penalty: no symmetry term.");
