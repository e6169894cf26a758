import { type Fix, StoreError, type StoreErrorCode } from '@git-credential-multi/core';
import { problemOf } from '@git-credential-multi/core/kit';
import type { System } from './keychain';

const OTHER_BACKEND = 'choose another --backend';
const ALLOW_IT = 'try again and allow it';

type Cause = [pattern: RegExp, code: StoreErrorCode, reason: string, message: string, ...fixes: Fix[]];

/**
 * keytar reports a failure only as the system's message. A message that is not listed here, or is translated, is quoted
 * as it is.
 */
const CAUSES: Record<System, Cause[]> = {
  'Secret Service': [
    [
      /locked|dismissed|cancel/i,
      'locked',
      'keychain-locked',
      'the keyring is locked',
      'unlock it and try again',
    ],
    [
      /org\.freedesktop\.secrets/,
      'unreachable',
      'no-secret-service',
      'no Secret Service runs on this D-Bus session',
      'start one, such as gnome-keyring',
      OTHER_BACKEND,
    ],
    [
      /\/org\/freedesktop\/secrets\/(collection|aliases)\/\w+(?![\w/])/,
      'unreachable',
      'no-default-keyring',
      'the Secret Service has no default keyring',
      'create or open one',
      OTHER_BACKEND,
    ],
    [
      /systemd-stdio-bridge/,
      'unreachable',
      'no-bus-bridge',
      'this kind of D-Bus address needs the program systemd-stdio-bridge, which could not be run',
      'install systemd',
      'use Node 22 or later',
    ],
    [
      /autolaunch|dbus-launch|machine-id|could not connect|address/i,
      'unreachable',
      'no-session-bus',
      'there is no D-Bus session to reach the keyring on',
      'check DBUS_SESSION_BUS_ADDRESS',
      OTHER_BACKEND,
    ],
  ],
  'macOS Keychain': [
    [
      /interaction is not allowed/i,
      'locked',
      'keychain-locked',
      'the keychain is locked',
      { run: ['security', 'unlock-keychain'], after: 'and try again' },
    ],
    [/cancel|not correct/i, 'denied', 'refused', 'access to the keychain was refused', ALLOW_IT],
  ],
  'Windows Credential Manager': [
    [
      /logon session/i,
      'unreachable',
      'no-logon-session',
      'this logon session has no Credential Manager',
      'sign in with a password',
      OTHER_BACKEND,
    ],
  ],
};

function firstLine(text: string): string {
  return text.trim().split(/\r?\n/)[0] ?? '';
}

/** `known` is the reason that our own D-Bus client gave. */
export function callFailure(system: System, text: string, known?: string): StoreError {
  const cause = CAUSES[system].find(([pattern, , reason]) => reason === known || pattern.test(text));
  if (cause) {
    const [, code, reason, message, ...fixes] = cause;
    return new StoreError(code, message, { reason, fixes });
  }
  return new StoreError('unreachable', `the ${system} failed (${firstLine(text)})`, {
    fixes: ['check that it runs and is unlocked'],
  });
}

export function isOutOfOurReach(error: unknown): boolean {
  return ['no-bus-bridge', 'no-default-keyring', 'no-session-bus'].includes(problemOf(error).reason ?? '');
}

export function refusedFailure(item: string): StoreError {
  return new StoreError('denied', `access to ${item} was refused`, { reason: 'refused', fixes: [ALLOW_IT] });
}

export function loadFailure(system: System, text: string): StoreError {
  if (/cannot find module/i.test(text)) {
    return new StoreError('unreachable', 'the keychain backend needs @github/keytar, which is missing', {
      reason: 'no-keytar',
      fixes: ['install git-credential-multi again with its optional dependencies', OTHER_BACKEND],
    });
  }
  // keytar hides why its binary did not load.
  const fix =
    system === 'Secret Service' ? 'libsecret (libsecret-1-0 on Debian)' : 'git-credential-multi again';
  return new StoreError('unreachable', `@github/keytar cannot load on ${process.platform}-${process.arch}`, {
    reason: 'no-keytar',
    fixes: [`install ${fix}`, OTHER_BACKEND],
  });
}

export function silenceFailure(system: System, deadlineMs: number): StoreError {
  return new StoreError('unreachable', `the ${system} gave no answer in ${deadlineMs / 1000} s`, {
    reason: 'timeout',
    fixes: ['unlock it or restart it, and try again'],
  });
}

export function processFailure(reason: string): StoreError {
  return new StoreError('unreachable', `the process that calls the keychain stopped (${firstLine(reason)})`, {
    fixes: ['try again', OTHER_BACKEND],
  });
}
