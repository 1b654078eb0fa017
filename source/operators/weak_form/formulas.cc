#include <saltus/operators/weak_form/formulas.h>

#include <saltus/base/assertions.h>
#include <saltus/operators/weak_form/integrands.h>

#include <algorithm>

namespace saltus {

Formulas::Formulas(std::vector<Expression> outputs) : outputs_(std::move(outputs)) {
  for (const Expression &output : outputs_)
    variables_ |= output.variables();
}

bool Formulas::all_zero(std::size_t first, std::size_t count) const {
  SALTUS_ASSERT(first + count <= outputs_.size());
  return std::all_of(outputs_.data() + first, outputs_.data() + first + count,
                     [](const Expression &e) { return e.is_zero(); });
}

bool Formulas::is_uniform() const {
  static const Variables point_variables = [] {
    Variables set;
    for (const auto &[first, count] : {std::pair{Variable::u, 4},
                                       {slot::other_u, 4},
                                       {Variable::x, 3},
                                       {slot::other_x, 3},
                                       {slot::offset, 1},
                                       {slot::previous, 2}})
      for (int i = 0; i < count; ++i)
        set.set(static_cast<unsigned>(first + i));
    return set;
  }();
  return (variables_ & point_variables).none() && !has_fields(variables_);
}

const Program &Formulas::program() const {
  if (!program_)
    program_ = std::make_unique<Program>(outputs_);
  return *program_;
}

} // namespace saltus
