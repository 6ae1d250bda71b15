/** `orcastream/signal`: Fourier, cosine, sine and wavelet transforms, and template matching. */
export { abs, mul } from './signal/complex.js';
export { dctParallel, type DctParallelOptions } from './signal/dct-parallel.js';
export { fft, fft2, fft2InPlace, fftInPlace, ifft, ifft2, ifft2InPlace, ifftInPlace } from './signal/fft.js';
export type { Fft2Options, FftOptions } from './signal/fft.js';
export { dct, dst, dwt, idwt, type WaveletCoefficients } from './signal/real-transforms.js';
export { secc, type SeccOptions } from './signal/secc.js';
export type { Complex, Matrix, Vector } from './signal/values.js';
