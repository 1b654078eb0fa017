#include <saltus/base/plugin_loader.h>

#include <deal.II/base/mpi.h>
#include <gtest/gtest.h>

int main(int argc, char **argv) {
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  testing::InitGoogleTest(&argc, argv);
  saltus::load_default_plugins();
  return RUN_ALL_TESTS();
}
