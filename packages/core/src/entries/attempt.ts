// What a sign-in records of its latest refresh. `$attempt` is `running TIME OWNER`, `failed TIME CAUSE`, or
// `refused TIME CAUSE` where waiting will not help. `$failures` counts the attempts in a row that had that cause.
import type { Entry } from '../store/backend';

export interface Attempt {
  readonly state: 'running' | 'failed' | 'refused';
  readonly time: number;
  /** The process that is at work, or the cause of the failure. */
  readonly detail: string;
}

const FIRST_PAUSE_MS = 5_000;
const LONGEST_PAUSE_MS = 120_000;

export function attemptOf({ $attempt = '' }: Entry): Attempt | undefined {
  const [, state, time = '', detail = ''] = /^(running|failed|refused) (\S+) (.*)$/s.exec($attempt) ?? [];
  return state ? { state: state as Attempt['state'], time: Date.parse(time), detail } : undefined;
}

export function withAttempt(entry: Entry, { state, time, detail }: Attempt): Entry {
  return { ...entry, $attempt: `${state} ${new Date(time).toISOString()} ${detail}` };
}

/** Records a failed refresh. `before` is the entry as it was when this attempt began. */
export function withFailure(entry: Entry, failure: Attempt, before: Entry): Entry {
  const earlier = attemptOf(before)?.detail === failure.detail ? Number(before.$failures) || 1 : 0;
  return { ...withAttempt(entry, failure), $failures: String(earlier + 1) };
}

export function withoutAttempt({ $attempt, $failures, ...rest }: Entry): Entry {
  return rest;
}

/**
 * Returns the milliseconds until the next refresh may be tried. There is no pause after the first failure, since it may
 * be a glitch and the user will simply run git again. The pause doubles with each further failure.
 */
export function pauseLeft(entry: Entry, now: number): number {
  const attempt = attemptOf(entry);
  const failures = Number(entry.$failures);
  if (!attempt || attempt.state === 'running' || !(failures > 1) || !(attempt.time <= now)) return 0;
  return Math.max(0, attempt.time + Math.min(FIRST_PAUSE_MS * 2 ** (failures - 2), LONGEST_PAUSE_MS) - now);
}
