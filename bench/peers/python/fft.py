"""NumPy's side of bench/signal.ts. For a line "LENGTH real|complex CALLS": the least seconds a call, and a checksum."""

import sys
import time

import numpy as np

samples = np.fromfile(sys.argv[1])

for line in sys.stdin:
    length, kind, calls = line.split()
    n = int(length)
    x = samples[:n] if kind == "real" else samples[:n] + 1j * samples[n : 2 * n]
    best = float("inf")
    for _ in range(int(calls)):
        start = time.perf_counter()
        spectrum = np.fft.fft(x)
        best = min(best, time.perf_counter() - start)
    print(best, np.dot(spectrum.real - spectrum.imag, samples[:n]))
