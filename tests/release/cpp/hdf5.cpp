#include <symtensor/hdf5.hpp>

#include "check.hpp"

namespace st = symtensor;

int main() {
  const std::filesystem::path path = "released.h5";
  st::save(path, st::ones({}));
  check(st::load(path).item() == 1.0);

  const hid_t file = H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT);
  st::save(file, st::ones({st::Leg::plain(3)}));
  check(st::load(file).size() == 3);
  H5Fclose(file);
}
