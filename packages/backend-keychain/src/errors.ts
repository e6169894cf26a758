import { StoreError } from '@git-credential-multi/core';
import type { System } from './keychain';

const OR_ELSE = 'or choose another --backend';

/** keytar passes on only the system's words. Words that are not known here, or are translated, are quoted. */
const CAUSES: Record<System, [pattern: RegExp, code: StoreError['code'], message: string][]> = {
  'Secret Service': [
    [/locked|dismissed|cancel/i, 'locked', 'the keyring is locked; unlock it and try again'],
    [
      /org\.freedesktop\.secrets/,
      'unreachable',
      `no Secret Service runs on this D-Bus session; start one, such as gnome-keyring, ${OR_ELSE}`,
    ],
    [
      /no default keyring|\/org\/freedesktop\/secrets\/(collection|aliases)\/\w+(?![\w/])/,
      'unreachable',
      `the Secret Service has no default keyring; create or open one, ${OR_ELSE}`,
    ],
    [
      /systemd-stdio-bridge/,
      'unreachable',
      'this kind of D-Bus address takes systemd-stdio-bridge, which cannot be run; install systemd, or use Node 22 or later',
    ],
    [
      /autolaunch|dbus-launch|machine-id|could not connect|address/i,
      'unreachable',
      `there is no D-Bus session to reach the keyring on; check DBUS_SESSION_BUS_ADDRESS, ${OR_ELSE}`,
    ],
  ],
  'macOS Keychain': [
    [
      /interaction is not allowed/i,
      'locked',
      'the keychain is locked; run "security unlock-keychain" and try again',
    ],
    [/cancel|not correct/i, 'denied', 'access to the keychain was refused; try again and allow it'],
  ],
  'Windows Credential Manager': [
    [
      /logon session/i,
      'unreachable',
      `this logon session has no Credential Manager; sign in with a password, ${OR_ELSE}`,
    ],
  ],
};

function firstLine(text: string): string {
  return text.trim().split(/\r?\n/)[0] ?? '';
}

export function callFailure(system: System, text: string): StoreError {
  const [, code, message] = CAUSES[system].find(([pattern]) => pattern.test(text)) ?? [];
  if (code && message) return new StoreError(code, message);
  return new StoreError(
    'unreachable',
    `the ${system} failed (${firstLine(text)}); check that it runs and is unlocked`,
  );
}

export function isOutOfOurReach(error: unknown): boolean {
  return (
    error instanceof Error && /systemd-stdio-bridge|no default keyring|no D-Bus session/.test(error.message)
  );
}

export function refusedFailure(item: string): StoreError {
  return new StoreError('denied', `access to ${item} was refused; try again and allow it`);
}

export function loadFailure(system: System, text: string): StoreError {
  if (/cannot find module/i.test(text)) {
    return new StoreError(
      'unreachable',
      `the keychain backend needs @github/keytar, which is missing; install git-credential-multi again with its optional dependencies, ${OR_ELSE}`,
    );
  }
  // keytar hides why its binary did not load.
  const fix =
    system === 'Secret Service' ? 'libsecret (libsecret-1-0 on Debian)' : 'git-credential-multi again';
  return new StoreError(
    'unreachable',
    `@github/keytar cannot load on ${process.platform}-${process.arch}; install ${fix}, ${OR_ELSE}`,
  );
}

export function silenceFailure(system: System, deadlineMs: number): StoreError {
  return new StoreError(
    'unreachable',
    `the ${system} gave no answer in ${deadlineMs / 1000} s; unlock it or restart it, and try again`,
  );
}

export function processFailure(reason: string): StoreError {
  return new StoreError(
    'unreachable',
    `the process that calls the keychain stopped (${firstLine(reason)}); try again, ${OR_ELSE}`,
  );
}
