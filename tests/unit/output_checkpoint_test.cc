#include <saltus/base/error.h>
#include <saltus/output/checkpoint.h>
#include <saltus/output/files.h>

#include <gtest/gtest.h>

#include <fstream>
#include <unistd.h>

namespace saltus {
namespace {

TEST(Checkpoint, EveryChangedByteAndEveryCutIsNoticed) {
  const auto folder =
      std::filesystem::temp_directory_path() / concat("saltus-checkpoint-", getpid());
  make_directory(folder);
  Checkpoint written{{{"name", "value"}}, {{"times", {0.1, 1e-300}}}, {}};
  written.cells.add({3, 1U << 20U, 2}, 1, std::vector{1.5, -2.25, 1.0 / 3});
  CheckpointStore store(folder);
  store.write(written);
  const Checkpoint read = store.read();
  EXPECT_EQ(read.numbers, written.numbers);
  EXPECT_EQ(read.cells.leaves, written.cells.leaves);
  EXPECT_EQ(read.cells.values, written.cells.values);

  std::ifstream stream(store.newest(), std::ios::binary);
  const std::string whole{std::istreambuf_iterator<char>(stream), {}};
  for (std::size_t i = 0; i < whole.size(); ++i) {
    std::string changed = whole;
    changed[i] = static_cast<char>(~changed[i]);
    for (const std::string &bytes : {changed, whole.substr(0, i)}) {
      write_file(store.newest(), bytes);
      EXPECT_THROW(store.read(), InputError) << i;
    }
  }
  std::filesystem::remove_all(folder);
}

} // namespace
} // namespace saltus
