// An archive whose checksums always fit, so that a fuzzer's changes reach the checks behind them.
#pragma once

#include <cstring>
#include <map>
#include <vector>

#include "io/archive.hpp"

class MemoryArchive : public symtensor::detail::Archive {
 public:
  using NumberType = symtensor::detail::NumberType;
  struct Member {
    NumberType type;
    std::vector<char> bytes;
  };
  std::map<std::string, Member> members;

  bool contains(const std::string& name) override { return members.contains(name); }
  std::optional<Entry> find(const std::string& name) override {
    const auto& [type, bytes] = members.at(name);
    return Entry{type, std::ssize(bytes) / size_of(type), std::ssize(bytes)};
  }
  void read(const std::string& name, NumberType type, int64_t begin, int64_t length,
            void* into) override {
    std::memcpy(into, &members.at(name).bytes.at(begin * size_of(type)), length * size_of(type));
  }
  void create(const std::string& name, NumberType type, int64_t length) override {
    members[name] = {type, std::vector<char>(length * size_of(type))};
  }
  void write(const std::string& name, NumberType type, int64_t begin, int64_t length,
             const void* from) override {
    std::memcpy(&members.at(name).bytes.at(begin * size_of(type)), from, length * size_of(type));
  }
  void remove(const std::string& name) override { members.erase(name); }
  std::uint32_t crc32(std::uint32_t /*before*/, const void* /*data*/, int64_t /*bytes*/) override {
    return 0;
  }

 private:
  static int64_t size_of(NumberType type) { return symtensor::detail::size_of(type); }
};
