import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { errnoOf, messageOf, programPath } from '@git-credential-multi/core/internal/kit';
import { withoutPrivateKeys } from '../git/run-git';
import { splitWords } from '../git/shell-words';

/** Talks to the user who signs in, either in `multi login` or at the terminal of a git command. */
export interface Prompter {
  /** Shows lines that lead through the sign-in. */
  tell(...lines: string[]): void;
  /** Asks for a secret at a hidden prompt. Without a terminal, it reads the secret from stdin. */
  askToken(prompt: string): Promise<string>;
  /** Reads one line, which may be empty. Missing without a terminal. */
  ask?(prompt: string, typing: 'shown' | 'hidden'): Promise<string>;
  /** Passes each pasted line to `receive`, until the returned function is called. Missing if nobody can type. */
  listen?(receive: (line: string) => void, fail: (error: Error) => void): () => void;
}

/**
 * Implements `Prompter.listen` on a terminal or a pipe. It uses readline, because a terminal's own line buffer is too
 * short for some redirect URLs.
 */
export function listenTo(
  input: Readable,
  output: Writable | undefined,
  receive: (line: string) => void,
): () => void {
  const lines = createInterface({ input, output, prompt: '' });
  lines.on('line', receive).on('SIGINT', () => {
    lines.close();
    // In raw mode the terminal does not turn Ctrl-C into a signal, so we send SIGINT to the whole job, git included.
    process.kill(process.platform === 'win32' ? process.pid : 0, 'SIGINT');
  });
  return () => lines.close();
}

/** Whether the user would see a browser that we start. BROWSER counts, since editors set it in remote sessions. */
export function hasBrowser(): boolean {
  const { BROWSER, DISPLAY, WAYLAND_DISPLAY, WSL_DISTRO_NAME, SSH_CONNECTION } = process.env;
  const hasDesktop = ['darwin', 'win32'].includes(process.platform) && !SSH_CONNECTION;
  return Boolean(BROWSER || DISPLAY || WAYLAND_DISPLAY || WSL_DISTRO_NAME || hasDesktop);
}

function opener(): string[] {
  const [first = ''] = process.platform === 'win32' ? [] : (process.env.BROWSER?.split(':') ?? []);
  // A program's path may have spaces without quotes, as Windows' browsers have under WSL.
  const chosen = first.includes('/') && existsSync(first) ? [first] : (splitWords(first) ?? [first]);
  if (chosen.length) return chosen;
  if (process.platform === 'darwin') return ['open'];
  // Not `start`, since cmd.exe would act on the & of a URL.
  const onWindows = process.platform === 'win32' || process.env.WSL_DISTRO_NAME;
  return onWindows ? ['rundll32.exe', 'url.dll,FileProtocolHandler'] : ['xdg-open'];
}

/** Tries to open a browser. Print the URL first, so that the user can open it by hand if this fails. */
export function openBrowser({ href }: URL, prompter: Pick<Prompter, 'tell'>): void {
  if (!hasBrowser()) return;
  const [program = '', ...words] = opener();
  const args = words.includes('%s') ? words.map((word) => (word === '%s' ? href : word)) : [...words, href];
  const fail = (why: string): void =>
    prompter.tell(
      `No browser opened, since ${program} ${why}. Open the address above yourself, or set BROWSER to your browser.`,
    );
  // The browser may run long after git is done. It must inherit no pipe, or git would wait for that pipe to close.
  spawn(programPath(program), args, { stdio: 'ignore', detached: true, env: withoutPrivateKeys() })
    .on('error', (error) =>
      fail(errnoOf(error) === 'ENOENT' ? 'was not found' : `cannot be run (${messageOf(error)})`),
    )
    .on('exit', (code) => code && fail(`ended with exit code ${code}`))
    .unref();
}
