#pragma once

#include <string>
#include <string_view>

namespace saltus {

std::string base64(std::string_view bytes);
/// By zlib.
std::string deflated(std::string_view bytes);
/// Text that stays text in HTML and XML.
std::string escaped(std::string_view text);

template <typename Values>
std::string_view bytes_of(const Values &values) {
  return {reinterpret_cast<const char *>(values.data()), values.size() * sizeof(*values.data())};
}

} // namespace saltus
