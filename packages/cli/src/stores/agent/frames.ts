// Messages on the agent's socket. Each is one line of JSON, which every release can read far enough to tell another
// version or to stop. The message itself is inside, in V8's own form, since it holds maps and bytes.
import { deserialize, serialize } from 'node:v8';
import type { AgentCall, Notice, Passphrase } from './messages';

export function frame(message: AgentCall | Notice | Passphrase): string {
  const { type, program, outdated } = message as Record<string, unknown>;
  return `${JSON.stringify({ type, program, outdated, body: serialize(message).toString('base64') })}\n`;
}

/** Calls `handle` with each message in a stream of text. */
export function readFrames<T>(handle: (message: T) => void): (text: string) => void {
  let pending = '';
  return (text) => {
    const [first = '', ...rest] = text.split('\n');
    const lines = [pending + first, ...rest];
    pending = lines.pop() ?? '';
    for (const line of lines) {
      const outer = JSON.parse(line) as { body?: string };
      handle((outer.body === undefined ? outer : deserialize(Buffer.from(outer.body, 'base64'))) as T);
    }
  };
}
