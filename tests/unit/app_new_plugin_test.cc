#include <saltus/app/new_plugin.h>
#include <saltus/base/error.h>

#include <gmock/gmock.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iterator>

namespace {

namespace fs = std::filesystem;
using saltus::InputError;
using saltus::write_plugin_project;
using testing::HasSubstr;
using testing::Not;

std::string read(const fs::path &path) {
  std::ifstream file(path);
  return {std::istreambuf_iterator<char>(file), {}};
}

/// Works in an empty directory.
class NewPlugin : public testing::Test {
protected:
  void SetUp() override {
    ASSERT_NE(mkdtemp(directory_.data()), nullptr);
    fs::current_path(directory_);
  }

  void TearDown() override {
    fs::current_path(previous_);
    fs::remove_all(directory_);
  }

private:
  fs::path previous_ = fs::current_path();
  std::string directory_ = fs::temp_directory_path() / "new-plugin-XXXXXX";
};

TEST_F(NewPlugin, FormIsShortAndRegisteredUnderItsName) {
  write_plugin_project("form", "my-ip_2");
  const std::string source = read("my-ip_2/my-ip_2.cc");
  EXPECT_THAT(source, HasSubstr(R"(SALTUS_REGISTER_FORM(MyIp2, "my-ip_2")"));
  EXPECT_LE(std::count(source.begin(), source.end(), '\n'), 25);
  EXPECT_THAT(read("my-ip_2/my-ip_2.prm"), HasSubstr("build/libmy-ip_2.so"));
}

TEST_F(NewPlugin, FillsInEveryPlaceholder) {
  for (const std::string kind : {"form", "time"}) {
    write_plugin_project(kind, "my-" + kind);
    int files = 0;
    for (const auto &entry : fs::directory_iterator("my-" + kind)) {
      EXPECT_THAT(read(entry), Not(HasSubstr("@"))) << entry;
      ++files;
    }
    EXPECT_EQ(files, 5);
  }
}

TEST_F(NewPlugin, RefusesUnusableNamesAndWritesNothing) {
  for (const char *name : {"", "2nd", "-x", "a b", "a/b", "..", "a.b", "caf\xc3\xa9", "test"})
    EXPECT_THROW(write_plugin_project("form", name), InputError) << name;
  EXPECT_THROW(write_plugin_project("form", std::string(300, 'a')), InputError);
  EXPECT_THROW(write_plugin_project("mesh", "mine"), InputError);
  EXPECT_TRUE(fs::is_empty("."));
}

TEST_F(NewPlugin, RefusesARegisteredNameInAnyCase) {
  EXPECT_THAT([] { write_plugin_project("time", "BDF"); },
              testing::ThrowsMessage<InputError>(HasSubstr("already a plugin 'bdf'")));
}

TEST_F(NewPlugin, LeavesAnExistingDirectoryAlone) {
  fs::create_directory("mine");
  EXPECT_THROW(write_plugin_project("form", "mine"), InputError);
  EXPECT_TRUE(fs::is_empty("mine"));
}

} // namespace
