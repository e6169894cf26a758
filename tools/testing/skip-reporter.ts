import type { Reporter, TestModule } from 'vitest/node';

/** Names every skipped test and why. Under MULTI_TEST_NO_SKIP, a skip fails the run. */
export default class SkipReporter implements Reporter {
  onTestRunEnd(modules: readonly TestModule[]): void {
    const tests = modules.flatMap((module) => [...module.children.allTests()]);
    const count = (state: string): number => tests.filter((test) => test.result().state === state).length;
    const strict = Boolean(process.env.MULTI_TEST_NO_SKIP);
    for (const test of tests) {
      const result = test.result();
      // A test that a name filter left out has no note.
      if (result.state !== 'skipped' || !(result.note ?? strict)) continue;
      console.log(`skipped: ${test.fullName} (${result.note ?? 'no reason given'})`);
      if (strict) process.exitCode = 1;
    }
    console.log(`${count('passed')} passed, ${count('failed')} failed, ${count('skipped')} skipped`);
  }
}
