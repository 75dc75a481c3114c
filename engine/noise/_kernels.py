"""How the noise kernels are compiled. None allocates, and none starts threads, so the dashboard may run them."""

from functools import partial

from engine.common import compile_kernel

# Unpacking the scene from Python objects is slow to compile, so a helper has no entry: only kernels may call it.
helper = partial(compile_kernel, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
inlined = partial(helper, forceinline=True)
entry = partial(compile_kernel, _nrt=False, no_cfunc_wrapper=True, nogil=True)
