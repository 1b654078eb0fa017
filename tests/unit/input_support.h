#pragma once

#include <saltus/base/log.h>
#include <saltus/input/document.h>

#include <gmock/gmock.h>

#include <cstdlib>
#include <fstream>

namespace saltus::test {

/// The message of the InputError that `action` throws.
inline std::string refusal(const std::function<void()> &action) {
  try {
    action();
  } catch (const InputError &error) {
    return error.what();
  }
  ADD_FAILURE() << "Nothing was refused.";
  return {};
}

inline void expect_says(const std::string &message, const std::vector<std::string> &parts) {
  for (const std::string &part : parts)
    EXPECT_THAT(message, testing::HasSubstr(part));
}

/// The warnings that `action` is the first to give.
inline std::vector<std::string> warnings_of(const std::function<void()> &action) {
  const auto before = static_cast<std::ptrdiff_t>(log::warnings().size());
  action();
  return {log::warnings().begin() + before, log::warnings().end()};
}

/// A temporary directory with a space in its name.
struct Folder {
  Folder() {
    std::string name = std::filesystem::temp_directory_path() / "saltus test XXXXXX";
    path = mkdtemp(name.data());
  }
  Folder(const Folder &) = delete;
  ~Folder() { std::filesystem::remove_all(path); }

  std::filesystem::path write(const std::string &name, const std::string &bytes) const {
    std::filesystem::create_directories((path / name).parent_path());
    std::ofstream(path / name, std::ios::binary) << bytes;
    return path / name;
  }

  std::filesystem::path path;
};

} // namespace saltus::test
