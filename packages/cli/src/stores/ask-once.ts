// A git command shows a passphrase prompt only where it may, and never again once the prompt was declined.
import { type Context, StoreError } from '@git-credential-multi/core';
import { problemOf } from '@git-credential-multi/core/internal/kit';
import { hasMark, leaveMark } from './git-marks';

/** A declined prompt blocks only that key, because a person may decline a team's key and still want their own. */
export async function assertMayAsk(context: Context, prompt: string): Promise<void> {
  if (hasMark('declined', prompt))
    throw new StoreError('locked', 'the prompt was declined earlier', { reason: 'declined' });
  if (await context.isUnattended?.())
    throw new StoreError('locked', "git's credential.interactive forbids asking for it", {
      reason: 'no-terminal',
    });
}

export async function askOnce(
  context: Context,
  ...question: Parameters<Context['askPassphrase']>
): Promise<string> {
  const [prompt] = question;
  await assertMayAsk(context, prompt);
  try {
    const passphrase = await context.askPassphrase(...question);
    if (!passphrase) leaveMark('declined', prompt);
    return passphrase;
  } catch (error) {
    // Only a real "no" is remembered. If there was nobody to ask, the next request should report that again.
    if (problemOf(error).reason === 'declined') leaveMark('declined', prompt);
    throw error;
  }
}
