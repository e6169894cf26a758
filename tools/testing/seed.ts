import fc from 'fast-check';

// The suite is the same at each run. MULTI_TEST_RUNS=100000 searches for longer, and MULTI_TEST_SEED elsewhere.
const { MULTI_TEST_RUNS = 400, MULTI_TEST_SEED = 1 } = process.env;
fc.configureGlobal({ numRuns: Number(MULTI_TEST_RUNS), seed: Number(MULTI_TEST_SEED) });
