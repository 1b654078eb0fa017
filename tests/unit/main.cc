#if __has_include(<saltus/base/plugin_loader.h>)
#include <saltus/base/plugin_loader.h>
#endif

#include <deal.II/base/mpi.h>
#include <gtest/gtest.h>

int main(int argc, char **argv) {
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  testing::InitGoogleTest(&argc, argv);
#if __has_include(<saltus/base/plugin_loader.h>)
  saltus::load_default_plugins();
#endif
  return RUN_ALL_TESTS();
}
