import { toBytes } from '../kit/bytes';
import { InputError } from '../kit/errors';
import type { Entry } from '../store/backend';
import { valueProblem } from '../store/fields';

export const CAPABILITIES = Buffer.from('version 0\ncapability authtype\ncapability state\n');

/** The bytes for git. A capability is announced only where a value needs it, and before that value. */
export function formatReply(fields: Entry, states: readonly string[], askAgain: boolean): Buffer {
  const lines: [name: string, value: string][] = [];
  if ('authtype' in fields || 'ephemeral' in fields) lines.push(['capability[]', 'authtype']);
  if (states.length) lines.push(['capability[]', 'state']);
  lines.push(...Object.entries(fields));
  for (const state of states) lines.push(['state[]', state]);
  if (askAgain) lines.push(['continue', '1']);
  for (const [name, value] of lines) {
    const problem = valueProblem(name, value);
    if (problem)
      throw new InputError(`cannot answer: ${problem}`, {
        fixes: [{ say: 'correct the entry with', run: ['multi', 'edit'], onStore: true }],
      });
  }
  return toBytes(lines.map(([name, value]) => `${name}=${value}\n`).join(''));
}
