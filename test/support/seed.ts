import fc from 'fast-check';

// Set SEED to explore other inputs than the ones that every run sees.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 20011) });
