"""All that touches numba.

There are three ways to compile, with the same bits. If one fails, the next takes over with a notice. With a
numba newer than those that were tried, another process first tries a small kernel, to catch a crash.
`HEATPUMP_TARIFF_COMPILER` names the way to start from.

- `short` relies on private parts of numba, to skip passes.
- `stock` is numba's own pipeline, with our LLVM code for `lanes`. The first wait is longer.
- `plain` uses only numba's documented interface. It also takes several times the running time.

Machine code is cached beside the source, in the user's cache folder, or in `NUMBA_CACHE_DIR`. Its name holds
a hash of all that was compiled into it, so an edit never leaves stale code in use. Like cached models and
tables, it has a checksum, and is made again if that fails.
"""
