// `tensordot` and `matmul`, for every kind of tensor. A source file includes this within the
// namespace symtensor, after it has named its tensor `Self` and defined `product(name, a, b,
// spell)`, which contracts the two by the subscripts `spell()`.

Self tensordot(const Self& a, const Self& b, const std::vector<int>& axes_a,
               const std::vector<int>& axes_b) {
  return product("tensordot", a, b, [&] {
    return tensordot_subscripts(a.dense_shape(), b.dense_shape(), axes_a, axes_b);
  });
}

Self tensordot(const Self& a, const Self& b, int count) {
  return product("tensordot", a, b,
                 [&] { return tensordot_subscripts(a.dense_shape(), b.dense_shape(), count); });
}

Self matmul(const Self& a, const Self& b) {
  return product("matmul", a, b,
                 [&] { return matmul_subscripts(a.dense_shape(), b.dense_shape()); });
}
