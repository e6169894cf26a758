import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';

export interface Keyring {
  /** What a process needs in its environment to reach this keyring. */
  readonly env: { readonly DBUS_SESSION_BUS_ADDRESS: string };
  /** Locks the keyring. There is no dialog to unlock it with. */
  lock(): Promise<void>;
  /** Starts the daemon afresh, unlocked, so that it has only what reached the disk. */
  restart(): Promise<void>;
  /** Leaves the daemon on the bus, answering nothing. */
  freeze(): void;
  /** Leaves the bus without a Secret Service. */
  stopDaemon(): Promise<void>;
  stop(): Promise<void>;
}

const SECRETS = 'org.freedesktop.secrets';
const LOGIN_KEYRING = '/org/freedesktop/secrets/collection/login';
const START_MS = 60_000;

/** It names no service folder, so the bus can start neither another keyring nor a dialog. */
function busConfig(address: string): string {
  return `<busconfig>
  <type>session</type>
  <listen>${address}</listen>
  <policy context="default">
    <allow send_destination="*"/>
    <allow receive_sender="*"/>
    <allow own="*"/>
  </policy>
</busconfig>`;
}

async function end(child: ChildProcess | undefined): Promise<void> {
  if (!child?.pid || child.exitCode !== null || child.signalCode !== null) return;
  child.kill('SIGKILL');
  await once(child, 'exit');
}

function addressOf(bus: ChildProcess): Promise<string> {
  return new Promise((done, fail) => {
    bus.stdout?.once('data', (line: Buffer) => done(line.toString().trim()));
    bus.on('error', fail).on('exit', (code) => fail(new Error(`dbus-daemon exited with ${code}`)));
  });
}

/**
 * Starts a real gnome-keyring, unlocked, on a D-Bus session of its own. Its files are under `home`.
 * It needs dbus-daemon, dbus-send and gnome-keyring-daemon. The caller must `stop` it.
 */
export async function startKeyring(home: string, socket: 'path' | 'abstract' = 'path'): Promise<Keyring> {
  // A socket's path holds about 100 bytes, which a folder under `home` could pass.
  const folder = mkdtempSync(join(tmpdir(), 'multi-bus-'));
  const base = { PATH: process.env.PATH, HOME: home, XDG_RUNTIME_DIR: folder };
  writeFileSync(join(folder, 'bus.conf'), busConfig(`unix:${socket}=${folder}/socket`));
  const bus = spawn('dbus-daemon', ['--config-file', join(folder, 'bus.conf'), '--print-address'], {
    env: base,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const env = { DBUS_SESSION_BUS_ADDRESS: '' };
  let daemon: ChildProcess | undefined;

  const send = (...args: string[]): Promise<{ stdout: string }> =>
    promisify(execFile)('dbus-send', ['--print-reply', `--dest=${SECRETS}`, ...args], {
      env: { ...base, ...env },
    });
  const isUnlocked = (): Promise<boolean> =>
    send(
      LOGIN_KEYRING,
      'org.freedesktop.DBus.Properties.Get',
      'string:org.freedesktop.Secret.Collection',
      'string:Locked',
    ).then(
      ({ stdout }) => stdout.includes('boolean false'),
      () => false,
    );

  const keyring: Keyring = {
    env,
    async lock() {
      const collections = `array:objpath:${LOGIN_KEYRING}`;
      await send('/org/freedesktop/secrets', 'org.freedesktop.Secret.Service.Lock', collections);
    },
    async restart() {
      await end(daemon);
      daemon = spawn('gnome-keyring-daemon', ['--foreground', '--unlock', '--components=secrets'], {
        env: { ...base, ...env },
        stdio: ['pipe', 'ignore', 'ignore'],
      });
      await once(daemon, 'spawn');
      daemon.stdin?.end('keyring-password');
      for (const limit = Date.now() + START_MS; !(await isUnlocked()); await sleep(20)) {
        if (daemon.exitCode !== null || Date.now() > limit) throw new Error('gnome-keyring did not start');
      }
    },
    freeze: () => void daemon?.kill('SIGSTOP'),
    stopDaemon: () => end(daemon),
    async stop() {
      await end(daemon);
      await end(bus);
      rmSync(folder, { recursive: true, force: true });
    },
  };

  try {
    env.DBUS_SESSION_BUS_ADDRESS = await addressOf(bus);
    await keyring.restart();
    return keyring;
  } catch (error) {
    await keyring.stop();
    throw error;
  }
}
