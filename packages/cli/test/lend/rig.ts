import { type RunOptions } from '@git-credential-multi/testing';
import { once } from 'node:events';
import { existsSync, mkdirSync, realpathSync } from 'node:fs';
import { connect } from 'node:net';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { SignInBox } from '../sign-in/rig';

export class LendBox extends SignInBox {
  /** Runs a script as the COMMAND of a loan, with nothing to confine it. */
  lend(words: string, script: string, options?: RunOptions) {
    return this.multi(['lend', ...words.split(' '), '--', 'sh', '-ec', script], options);
  }

  /** The same in bubblewrap. */
  lendToSandbox(words: string, script: string, more: string[] = [], options?: RunOptions) {
    const sandbox = [...this.bubblewrap(), ...more];
    return this.multi(['lend', ...words.split(' '), '--', ...sandbox, 'sh', '-ec', script], options);
  }

  /** The guest sees the system's programs, and the folder `guest` as its home. It sees none of our files or processes. */
  bubblewrap(): string[] {
    mkdirSync(this.path('guest'), { recursive: true });
    const programs = ['/usr', '/bin', '/lib', '/lib64', this.prefixOf('git'), this.prefixOf('sshd')];
    return [
      ...['bwrap', '--unshare-user', '--unshare-pid', '--die-with-parent'],
      ...['--dev', '/dev', '--proc', '/proc', '--tmpfs', '/tmp', '--setenv', 'TMPDIR', '/tmp'],
      ...programs.flatMap((path) => ['--ro-bind-try', path, path]),
      ...['--bind', this.path('guest'), '/guest', '--chdir', '/guest', '--setenv', 'HOME', '/guest'],
    ];
  }

  /** The real path of a program on PATH. */
  find(program: string): string | undefined {
    const found = this.env.PATH.split(delimiter).find((folder) => existsSync(join(folder, program)));
    return found && realpathSync(join(found, program));
  }

  private prefixOf(program: string): string {
    return join(this.find(program) ?? '/usr/bin/none', '../..');
  }

  /** Starts a loan without a command, and gives what it prints under --json. */
  async startLoan(words: string, options?: RunOptions) {
    const child = this.start('multi', ['lend', ...words.split(' '), '--json'], options);
    const ended = Promise.all([once(child, 'close'), text(child.stderr)]).then(([[code], log]) => ({
      code,
      log,
    }));
    let json = '';
    for await (const line of createInterface(child.stdout)) if (((json += line), line === '}')) break;
    child.stdout.resume();
    if (!json) throw new Error((await ended).log);
    const end = (signal: NodeJS.Signals = 'SIGINT') => (child.kill(signal), ended);
    return { ...JSON.parse(json), ended, end };
  }
}

/** What the guest's git has shown of the proxy's refusals. */
export function refusalsIn(stderr: string): string[] {
  return [...stderr.matchAll(/multi lend: (.*)/g)].map(([, why]) => why.trim());
}

/** Sends bytes as they are, and gives all that comes back before the connection closes. */
export function rawRequest(port: number, bytes: string): Promise<string> {
  const socket = connect(port, '127.0.0.1');
  socket.write(bytes);
  return receivedBy(socket);
}

export function receivedBy(socket): Promise<string> {
  let received = '';
  socket.on('data', (chunk) => (received += chunk.toString('latin1'))).on('error', () => undefined);
  return new Promise((done) => socket.on('close', () => done(received)));
}
