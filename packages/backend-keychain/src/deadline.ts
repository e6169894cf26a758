import type { Context } from '@git-credential-multi/core';
import { silenceFailure } from './errors';
import type { System } from './keychain';

/** Time for a person to answer a dialog. */
export const LONG_DEADLINE_MS = 60_000;
const SHORT_DEADLINE_MS = 10_000;
const NOTICE_MS = 3000;
/** A connection that has been idle for this long is closed, so that the agent outlives a restart of the keychain. */
export const IDLE_MS = 1000;

function canShowDialog(system: System): boolean {
  if (system === 'Secret Service') return Boolean(process.env.DISPLAY || process.env.WAYLAND_DISPLAY);
  return system === 'macOS Keychain';
}

/** Fails if `call` takes too long. The deadline's timer is also what keeps this process running meanwhile. */
export async function withDeadline<T>(
  call: Promise<T>,
  system: System,
  context: Context,
  deadlineMs = canShowDialog(system) ? LONG_DEADLINE_MS : SHORT_DEADLINE_MS,
): Promise<T> {
  const notice = setTimeout(() => {
    if (canShowDialog(system)) context.waiting?.(`the ${system}; answer its dialog if one is open`);
  }, NOTICE_MS);
  let deadline: NodeJS.Timeout | undefined;
  const overdue = new Promise<never>((_, fail) => {
    deadline = setTimeout(() => fail(silenceFailure(system, deadlineMs)), deadlineMs);
  });
  try {
    return await Promise.race([call, overdue]);
  } finally {
    clearTimeout(notice);
    clearTimeout(deadline);
  }
}
