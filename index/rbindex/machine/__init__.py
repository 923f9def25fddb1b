"""What numba cannot say, in LLVM's portable terms. The same code compiles for AVX-512, AVX2, SSE2 and NEON."""
