"""The contraction of the paper's listing, checked against NumPy on the dense forms."""

import numpy as np
import symtensor as st

sym = ["++--", [[0, 1, 2]] * 4, 0, 3]
u, v = (st.array(np.random.random((3,) * 3 + (10,) * 4), sym) for _ in range(2))
for backend in ("native", "blas"):
    w = st.einsum("abkl,klij->abij", u, v, backend=backend)
    np.testing.assert_allclose(w.to_dense(), np.tensordot(u.to_dense(), v.to_dense()), rtol=1e-13)
print("The paper's listing runs, from", st.__file__)
