import { execFile } from 'node:child_process';
import { closeSync } from 'node:fs';
import { fromBytes, StoreError } from '@git-credential-multi/core';
import {
  isBackgroundJob,
  mayPrompt,
  printable,
  processOf,
  programPath,
} from '@git-credential-multi/core/internal/kit';
import { askAt, openTerminal, type Terminal } from './terminal';

const NOTICE_MS = 3_000;
/** An editor may start several gits at once. The others wait this long for the first one's passphrase window. */
const WINDOW_PATIENCE_MS = 10_000;

/** Chooses between the terminal and SSH_ASKPASS as ssh does, or says why neither can ask for a passphrase. */
function chooseAsker(): { askpass: string } | { terminal: Terminal } | { refusal: string } {
  const { SSH_ASKPASS, SSH_ASKPASS_REQUIRE } = process.env;
  const askpass = SSH_ASKPASS_REQUIRE === 'never' ? undefined : SSH_ASKPASS;
  if (askpass && SSH_ASKPASS_REQUIRE === 'force') return { askpass };
  if (isBackgroundJob()) return { refusal: 'a background job cannot ask for it' };
  if (!mayPrompt()) return { refusal: 'GIT_TERMINAL_PROMPT=0 forbids asking for it' };
  const terminal = askpass && SSH_ASKPASS_REQUIRE === 'prefer' ? undefined : openTerminal();
  if (terminal) return { terminal };
  return askpass ? { askpass } : { refusal: 'there is no terminal or SSH_ASKPASS to ask for it' };
}

function wayToAsk(): 'terminal' | 'askpass' | undefined {
  const asker = chooseAsker();
  if (!('terminal' in asker)) return 'askpass' in asker ? 'askpass' : undefined;
  for (const fd of [asker.terminal.input, asker.terminal.output]) closeSync(fd);
  return 'terminal';
}

export function canAskPassphrase(): boolean {
  return wayToAsk() !== undefined;
}

/**
 * How many milliseconds this process waits for the passphrase that another is asking for, before it goes on alone.
 * The processes of one job share a prompt. Another job's prompt may be stopped, or out of sight.
 */
export function patienceBehind(asker: number): number {
  const way = wayToAsk();
  if (way && processOf(asker)?.group === processOf(process.pid)?.group) return Infinity;
  return way === 'askpass' ? WINDOW_PATIENCE_MS : 0;
}

/** Asks on the terminal or through SSH_ASKPASS. */
export async function askPassphrase(prompt: string, waiting: (what: string) => void): Promise<string> {
  const asker = chooseAsker();
  if ('refusal' in asker) throw new StoreError('locked', asker.refusal, { reason: 'no-terminal' });
  const text = `${printable(prompt)}: `;
  if ('terminal' in asker) return askAt(asker.terminal, text, 'hidden');
  // The askpass window may be hidden or on another screen, so say what git is waiting for.
  const notice = setTimeout(waiting, NOTICE_MS, 'your answer in the window of SSH_ASKPASS');
  return askProgram(asker.askpass, text).finally(() => clearTimeout(notice));
}

function askProgram(program: string, prompt: string): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = execFile(programPath(program), [prompt], { encoding: 'buffer' }, (error, stdout) => {
      if (!error) return resolve(fromBytes(stdout).replace(/[\r\n].*/s, ''));
      const [what, reason] =
        typeof error.code === 'string' ? ['cannot be run', 'no-terminal'] : ['was cancelled', 'declined'];
      reject(new StoreError('locked', `SSH_ASKPASS ${what}`, { reason }));
    });
    child.stdin?.end();
  });
}
