#pragma once

#include <string>
#include <string_view>

/// Encodings of bytes and text, for the VTU files and the report.
namespace saltus {

/// Padded with '=', and without line breaks.
std::string base64(std::string_view bytes);
/// A zlib stream, compressed for speed rather than size.
std::string zlib_compressed(std::string_view bytes);
/// The text with  < > & " '  as character references, for XML and HTML.
std::string xml_escaped(std::string_view text);

/// A view of the memory of a contiguous container.
template <typename Values>
std::string_view bytes_of(const Values &values) {
  return {reinterpret_cast<const char *>(values.data()), values.size() * sizeof(*values.data())};
}

} // namespace saltus
