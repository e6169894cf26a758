import { fromBytes, StoreError } from '@git-credential-multi/core';
import { isTrue, printable } from '@git-credential-multi/core/internal';
import { execFile } from 'node:child_process';
import { askHidden, openTerminal } from './terminal';

/** Asks on the terminal or through SSH_ASKPASS. SSH_ASKPASS_REQUIRE chooses between them, as it does for ssh. */
export async function askPassphrase(prompt: string): Promise<string> {
  const { GIT_TERMINAL_PROMPT = '1', SSH_ASKPASS, SSH_ASKPASS_REQUIRE } = process.env;
  const text = `${printable(prompt)}: `;
  const askpass = SSH_ASKPASS_REQUIRE === 'never' ? undefined : SSH_ASKPASS;
  if (askpass && SSH_ASKPASS_REQUIRE === 'force') return askProgram(askpass, text);
  if (!isTrue(GIT_TERMINAL_PROMPT))
    throw new StoreError('locked', 'GIT_TERMINAL_PROMPT=0 forbids asking for it');
  const terminal = askpass && SSH_ASKPASS_REQUIRE === 'prefer' ? undefined : openTerminal();
  if (terminal) return askHidden(terminal, text);
  if (askpass) return askProgram(askpass, text);
  throw new StoreError('locked', 'there is no terminal or SSH_ASKPASS to ask for it');
}

function askProgram(program: string, prompt: string): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = execFile(program, [prompt], { encoding: 'buffer' }, (error, stdout) => {
      if (!error) return resolve(fromBytes(stdout).replace(/[\r\n].*/s, ''));
      const what = typeof error.code === 'string' ? `cannot be run (${error.code})` : 'was cancelled';
      reject(new StoreError('locked', `SSH_ASKPASS ${what}`));
    });
    child.stdin?.end();
  });
}
