#include <saltus/base/assertions.h>
#include <saltus/base/subnormals.h>
#include <saltus/operators/assembly/dealii_assembly.h>
#include <saltus/operators/face_terms/face_terms.h>
#include <saltus/operators/jacobian.h>
#include <saltus/operators/stabilization.h>

namespace saltus {

Jacobian::Jacobian(const DiscreteProblem &problem, const State &state, const Options &options)
    : problem_(problem),
      constant_(options.purpose >= Purpose::coupling
                    ? problem.weak_form().coupling(coupled_field(options.purpose)).constant &&
                          !has_fronts(state)
                    : problem.weak_form().traits().constant),
      fronts_(has_fronts(state) ? state.stabilization : nullptr) {
  const FormBase &form = *problem.method().form;
  const bool own_terms = options.purpose == Purpose::jacobian && form.has_own_terms();
  if (options.purpose >= Purpose::coupling && form.has_face_terms)
    if ((term_set_ = FaceTermSet::derivative_by(coupled_field(options.purpose), problem, state,
                                                options.lags_large_penalty))) {
      terms_.emplace(problem.space(), term_set_);
      constant_ = false;
    }
  if (!options.assembled && !(own_terms && form.has_workers)) {
    if (options.single_precision)
      rounded_.emplace(problem, state, options);
    else
      exact_.emplace(problem, state, options);
    if (own_terms) {
      term_set_ = FaceTermSet::of(problem, state, options.lags_large_penalty);
      terms_.emplace(problem.space(), term_set_);
      constant_ = constant_ && !term_set_->depends_on_history;
    }
    return;
  }
  MatrixBuilder builder(options.unknowns != nullptr ? *options.unknowns : problem.unknowns());
  if (own_terms && form.has_workers) {
    assemble_with_dealii(problem, state, Purpose::beside_workers, options.shift, builder);
    add_worker_matrices(problem, state, builder);
  } else if (assembly_objection(problem).empty()) {
    assemble_with_dealii(problem, state, options.purpose, options.shift, builder);
  } else {
    const Linearization<double> linearization(problem, state, options.purpose, options.shift);
    MatrixFree<double>(linearization, builder.unknowns(), false).assemble(builder);
  }
  if (own_terms && form.has_face_terms && add_face_term_matrices(problem, state, builder))
    constant_ = false;
  if (terms_) {
    terms_->assemble(builder);
    terms_.reset();
    term_set_.reset();
  }
  const Stabilization none;
  if (const Stabilization *columns = options.column_stabilization;
      options.purpose >= Purpose::coupling)
    builder.average((fronts_ != nullptr ? *fronts_ : none).front_cells,
                    (columns != nullptr ? *columns : none).front_cells);
  else if (fronts_ != nullptr)
    builder.hold_constant(fronts_->front_cells);
  if (options.basis)
    builder.change_basis(options.basis);
  matrix_ = builder.finish();
}

void Jacobian::vmult_without_squares(Vector &result, const Vector &x) const {
  SALTUS_ASSERT(!matrix_);
  SALTUS_ASSERT_SIZE(x.size(), problem_.unknowns().size());
  SALTUS_ASSERT_SIZE(result.size(), x.size());
  if (exact_) {
    exact_->product.apply(result.data(), x.data());
  } else {
    [[maybe_unused]] const FlushSubnormals flush;
    rounded_input_.resize(x.size());
    std::copy(x.begin(), x.end(), rounded_input_.begin());
    rounded_->product.apply(rounded_input_.data(),
                            [&](std::size_t first, std::size_t count, const float *values) {
                              std::copy_n(values, count, result.data() + first);
                            });
  }
  if (terms_ && term_set_->has_pairs)
    terms_->add_pairs(VectorReader<double>(problem_.unknowns(), x.data()), result.data());
  // No face term touches a front cell.
  if (fronts_ != nullptr)
    fronts_->average_front_cells(problem_.space(), result);
}

void Jacobian::vmult(Vector &result, const Vector &x) const {
  if (matrix_)
    return matrix_->vmult(result, x);
  vmult_without_squares(result, x);
  if (terms_)
    terms_->add_squares(VectorReader<double>(problem_.unknowns(), x.data()), result.data());
}

Buffer<double> Jacobian::diagonal() const {
  if (!rounded_)
    return matrix_ ? matrix_->diagonal() : exact_->product.diagonal();
  const Buffer<float> entries = rounded_->product.diagonal();
  return {entries.begin(), entries.end()};
}

SparseMatrix Jacobian::restricted_to(const std::vector<std::uint32_t> &indices) const {
  if (matrix_)
    return submatrix(*matrix_, indices);
  MatrixBuilder builder(problem_.unknowns());
  builder.keep_only(indices);
  if (exact_)
    exact_->product.assemble(builder);
  else
    rounded_->product.assemble(builder);
  if (terms_)
    terms_->assemble(builder);
  if (fronts_ != nullptr)
    builder.hold_constant(fronts_->front_cells);
  return submatrix(builder.finish(), indices);
}

SparseMatrix assemble(const DiscreteProblem &problem, const State &state,
                      Jacobian::Options options) {
  options.assembled = true;
  return *Jacobian(problem, state, options).matrix();
}

SparseMatrix assemble_penalties(const DiscreteProblem &problem, Method method, const State &state,
                                Jacobian::Options options) {
  method.form = make_symmetrized_form(method.form, 0);
  method.cell_diffusion = false;
  const Problem &given = problem.problem();
  return assemble(problem.variant(given.diffusion_only(), std::move(method)), state,
                  std::move(options));
}

} // namespace saltus
