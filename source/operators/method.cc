#include <saltus/operators/method.h>

namespace saltus {
namespace {

class ClassicalForm : public FormBase {
public:
  explicit ClassicalForm(FaceWeights weights) : weights_(weights) {}

  FaceWeights weights(const Face &face) const override {
    return {weights_.consistency, weights_.symmetry, weights_.penalty * face.penalty()};
  }

private:
  FaceWeights weights_;
};

class SymmetrizedForm : public FormBase {
public:
  SymmetrizedForm(std::shared_ptr<const FormBase> form, double weight)
      : form_(std::move(form)), weight_(weight) {
    has_face_terms = form_->has_face_terms;
  }

  FaceWeights weights(const Face &face) const override {
    const FaceWeights given = form_->weights(face);
    const double mean = weight_ * (given.consistency + given.symmetry) / 2;
    return {mean, mean, given.penalty};
  }
  void add_face_terms(const FaceValues &face, FaceTerms &terms) const override {
    form_->add_face_terms(face, terms);
  }
  bool is_continuous() const override { return form_->is_continuous(); }

private:
  std::shared_ptr<const FormBase> form_;
  double weight_;
};

} // namespace

std::shared_ptr<const FormBase> make_classical_form(double consistency, double symmetry,
                                                    double penalty) {
  return std::make_shared<ClassicalForm>(FaceWeights{consistency, symmetry, penalty});
}

std::shared_ptr<const FormBase> make_symmetrized_form(std::shared_ptr<const FormBase> form,
                                                      double weight) {
  return std::make_shared<SymmetrizedForm>(std::move(form), weight);
}

} // namespace saltus
