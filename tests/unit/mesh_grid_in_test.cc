#include <saltus/mesh/mesh_file.h>

#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_out.h>
#include <deal.II/grid/tria.h>

#include <gtest/gtest.h>

#include <fstream>

#include <unistd.h>

namespace saltus::test {
namespace {

template <int dim>
void read_what_grid_out_wrote() {
  dealii::Triangulation<dim> written;
  dealii::GridGenerator::subdivided_hyper_cube(written, 2, 0, 1, true);
  dealii::GridOut writer;
  writer.set_flags(dealii::GridOutFlags::Vtu(true));
  writer.set_flags(dealii::GridOutFlags::Ucd(false, true));
  for (const auto format : {dealii::GridOut::vtu, dealii::GridOut::vtk, dealii::GridOut::ucd}) {
    const std::filesystem::path file = testing::TempDir() + "saltus-grid-" +
                                       std::to_string(getpid()) +
                                       dealii::GridOut::default_suffix(format);
    {
      std::ofstream stream(file);
      writer.write(written, stream, format);
    }
    const CoarseMesh mesh = read_mesh_file(file, dim);
    std::filesystem::remove(file);
    EXPECT_EQ(mesh.cells.size(), 1U << dim) << file;
    EXPECT_EQ(mesh.boundaries.size(), 2U * dim) << file;
  }
}

TEST(GridIn, ReadsWhatGridOutWrites) {
  read_what_grid_out_wrote<2>();
  read_what_grid_out_wrote<3>();
}

} // namespace
} // namespace saltus::test
