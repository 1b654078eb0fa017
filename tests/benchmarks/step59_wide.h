#pragma once

// Comes first in deal.II's step-59, to give it the processor's vectors on a scalar library. It only
// adds types, so nothing changes that the library was compiled with.

#include <deal.II/base/config.h>

#pragma push_macro("DEAL_II_VECTORIZATION_WIDTH_IN_BITS")
#undef DEAL_II_VECTORIZATION_WIDTH_IN_BITS
#ifdef __AVX512F__
#define DEAL_II_VECTORIZATION_WIDTH_IN_BITS 512
#else
#define DEAL_II_VECTORIZATION_WIDTH_IN_BITS 256
#endif
constexpr unsigned wide_bytes = DEAL_II_VECTORIZATION_WIDTH_IN_BITS / 8;
#include <deal.II/base/vectorization.h>
#pragma pop_macro("DEAL_II_VECTORIZATION_WIDTH_IN_BITS")

#define FE_EVAL_FACTORY_DEGREE_MAX 1
#include <deal.II/lac/tensor_product_matrix.h>
#include <deal.II/matrix_free/dof_info.templates.h>
#include <deal.II/matrix_free/evaluation_template_factory.templates.h>
#include <deal.II/matrix_free/evaluation_template_factory_hanging_nodes.templates.h>
#include <deal.II/matrix_free/mapping_info.templates.h>
#include <deal.II/matrix_free/mapping_info_storage.templates.h>
#include <deal.II/matrix_free/matrix_free.templates.h>
#include <deal.II/matrix_free/shape_info.templates.h>
// The two factories' headers have the same guard.
#undef dealii_matrix_free_evaluation_template_factory_templates_h
#include <deal.II/matrix_free/evaluation_template_face_factory.templates.h>

template <typename Number>
using Wide = dealii::VectorizedArray<Number, wide_bytes / sizeof(Number)>;

/// The tutorial's block inverse, which deal.II has only for its own width.
template <int dim, typename Number, int size>
class WideTensorInverse
    : public dealii::TensorProductMatrixSymmetricSumBase<dim, Wide<Number>, size> {
public:
  using Tables = std::array<dealii::Table<2, Wide<Number>>, dim>;

  void reinit(const Tables &mass, const Tables &derivative) {
    this->mass_matrix = mass;
    this->derivative_matrix = derivative;
    for (int d = 0; d < dim; ++d) {
      this->eigenvalues[d].resize(size);
      this->eigenvectors[d].reinit(size, size);
      for (unsigned lane = 0; lane < Wide<Number>::size(); ++lane) {
        std::array<Number, size * size> m, k, vectors;
        std::array<Number, size> values;
        for (int i = 0; i < size * size; ++i) {
          m[i] = mass[d](i / size, i % size)[lane];
          k[i] = derivative[d](i / size, i % size)[lane];
        }
        dealii::internal::TensorProductMatrix::spectral_assembly(m.data(), k.data(), size, size,
                                                                 values.data(), vectors.data());
        for (int i = 0; i < size * size; ++i) {
          this->eigenvalues[d][i / size][lane] = values[i / size];
          this->eigenvectors[d](i / size, i % size)[lane] = vectors[i];
        }
      }
    }
  }
};
