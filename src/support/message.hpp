// Building the text of errors and reports.
#pragma once

#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>

namespace symtensor::detail {

template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream stream;
  (stream << ... << parts);
  return stream.str();
}

template <class Items>
std::string joined(const Items& items, std::string_view separator = ", ") {
  std::ostringstream stream;
  std::string_view before;
  for (const auto& item : items) {
    stream << before << item;
    before = separator;
  }
  return stream.str();
}

template <class Items>
std::string tuple(const Items& items) {
  return "(" + joined(items) + ")";
}

/// Rejects bad input.
template <class... Parts>
[[noreturn]] void fail(const Parts&... parts) {
  throw std::invalid_argument(text(parts...));
}

/// Runs `work`, and puts `context()` before the message of any rejection.
template <class Context, class Work>
decltype(auto) within(const Context& context, const Work& work) {
  try {
    return work();
  } catch (const std::invalid_argument& error) {
    fail(context(), ": ", error.what());
  }
}

}  // namespace symtensor::detail
