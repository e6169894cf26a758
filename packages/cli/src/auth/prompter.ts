import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { programPath } from '@git-credential-multi/core/internal/kit';
import { withoutPrivateKeys } from '../git/run-git';
import { splitWords } from '../git/shell-words';

/** Whoever signs in: at `multi login`, or at the terminal of a git command. */
export interface Prompter {
  /** Shows lines that lead through the sign-in. */
  tell(...lines: string[]): void;
  askToken(prompt: string): Promise<string>;
  askUsername(): Promise<string>;
  /** Passes on each line that is pasted, until the function that it gives is called. Missing without a keyboard. */
  listen?(receive: (line: string) => void, fail: (error: Error) => void): () => void;
}

/** `Prompter.listen` on a terminal or a pipe. A terminal's own line is too short for some redirects, so readline edits it. */
export function listenTo(
  input: Readable,
  output: Writable | undefined,
  receive: (line: string) => void,
): () => void {
  const lines = createInterface({ input, output, prompt: '' });
  lines.on('line', receive).on('SIGINT', () => {
    lines.close();
    // Raw mode kept Ctrl-C from git.
    process.kill(process.platform === 'win32' ? process.pid : 0, 'SIGINT');
  });
  return () => lines.close();
}

/** Whether a browser that we start would be in front of the user. An editor's remote session sets BROWSER. */
export function hasBrowser(): boolean {
  const { BROWSER, DISPLAY, WAYLAND_DISPLAY, WSL_DISTRO_NAME, SSH_CONNECTION } = process.env;
  const hasDesktop = ['darwin', 'win32'].includes(process.platform) && !SSH_CONNECTION;
  return Boolean(BROWSER || DISPLAY || WAYLAND_DISPLAY || WSL_DISTRO_NAME || hasDesktop);
}

function opener(): string[] {
  const chosen =
    process.platform === 'win32' ? undefined : splitWords(process.env.BROWSER?.split(':')[0] ?? '');
  if (chosen?.length) return chosen;
  if (process.platform === 'darwin') return ['open'];
  // Not `start`, since cmd.exe would act on the & of a URL.
  const onWindows = process.platform === 'win32' || process.env.WSL_DISTRO_NAME;
  return onWindows ? ['rundll32.exe', 'url.dll,FileProtocolHandler'] : ['xdg-open'];
}

/** The URL is always shown too, so a failure needs no word. */
export function openBrowser({ href }: URL): void {
  if (!hasBrowser()) return;
  const [program = '', ...words] = opener();
  const args = words.includes('%s') ? words.map((word) => (word === '%s' ? href : word)) : [...words, href];
  // It may outlive git, which would wait for a pipe that it held.
  spawn(programPath(program), args, { stdio: 'ignore', detached: true, env: withoutPrivateKeys() })
    .on('error', () => undefined)
    .unref();
}
